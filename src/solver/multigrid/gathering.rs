//! Moves a level onto fewer ranks. The transfers are identities.

use super::aggregation::{Coarse, NearNull};
use super::condensation::Stretching;
use super::distribution::{Coarsening, Numbering};
use crate::algebra::{Graph, NONE, Real, SparseMatrix, Tensor};
use crate::fem::Link;
use crate::parallel::Direction;
use bytemuck::Pod;

/// `numbers` has each own node's on the next level.
pub fn gather<'a, T: Real>(
    matrix: &SparseMatrix<T>,
    mut near_null: NearNull,
    stretching: &mut Stretching,
    (mut way, numbers): (Coarsening<'a>, Vec<u32>),
) -> Coarse<'a, T> {
    let column = |_: &mut (), node: usize, columns: &mut Vec<u32>| {
        columns.extend(Some(numbers[node]).filter(|&own| own != NONE))
    };
    let mut identity = SparseMatrix::zeros(matrix.block, Graph::from_rows(numbers.len(), || (), column));
    identity
        .fill_rows(|_, _, values| values.iter_mut().zip(&Tensor::identity()).for_each(|(to, &from)| *to = T::of(from)));
    if let NearNull::Motions { at_nodes, .. } = &mut near_null {
        let own = (0..numbers.len()).filter(|&node| numbers[node] != NONE).map(|node| (node as u32, at_nodes[node]));
        *at_nodes = moved(&way.coarse, &numbers, own).into_iter().map(|(_, motions)| motions).collect();
    }
    let projectors = stretching.projectors.iter().map(|(node, projector)| (node as u32, *projector));
    stretching.projectors = moved(&way.coarse, &numbers, projectors).into_iter().collect();

    // A link to a ghost may come to lie within one rank.
    let completed = way.completed(&identity).into_owned();
    let far_end = |link: &Link| Some(way.coarse.address(*completed.pattern.row(link.ends[1] as usize).first()?));
    let links = stretching
        .links
        .iter()
        .filter_map(|link| far_end(link).map(|far| (link.ends[0], [far.owner, far.index, link.length.to_bits()])));
    let links = moved(&way.coarse, &numbers, links)
        .into_iter()
        .filter(|(_, [owner, ..])| *owner as usize == way.coarse.ranks().rank());
    stretching.links =
        links.map(|(near, [_, far, length])| Link { ends: [near, far], length: f32::from_bits(length) }).collect();
    stretching.links.sort_by_key(Link::order);

    let restriction = identity.transposed(way.coarse.len());
    let matrix = way.galerkin(matrix, [&restriction, &identity], false);
    Coarse { matrix, near_null, tentative: identity.clone(), smoothed: [restriction, identity], way }
}

/// Takes the values of own nodes to those nodes' new owners. They arrive ascending by their new numbers.
fn moved<V: Pod>(coarse: &Numbering, numbers: &[u32], values: impl Iterator<Item = (u32, V)>) -> Vec<(u32, V)> {
    let mut own: Vec<_> =
        values.map(|(node, value)| (numbers[node as usize], value)).filter(|entry| entry.0 != NONE).collect();
    own.sort_by_key(|entry| entry.0);
    let mut all: Vec<_> = own.iter().copied().filter(|entry| coarse.is_own(entry.0 as usize)).collect();
    let get = |node: u32, list: &mut Vec<V>| {
        let rest = own[own.partition_point(|entry| entry.0 < node)..].iter();
        list.extend(rest.take_while(|entry| entry.0 == node).map(|entry| entry.1))
    };
    let halo = coarse.halo(own.iter().map(|entry| entry.0));
    halo.exchange_lists(Direction::ToOwners, get, |node, list| all.extend(list.iter().map(|&value| (node, value))));
    all.sort_by_key(|entry| entry.0);
    all
}
