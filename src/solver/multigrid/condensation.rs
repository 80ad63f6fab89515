//! Semi-coarsening of stretched cells: most vertices of each line follow the few that are left, which lie about as far
//! apart as the cells are long. Aggregation can then treat the level as one of even cells.
//!
//! It is Guyan's (1965) condensation of a network of springs along the links, with the vertices chosen as Henshell and
//! Ong (1975) do: the stiffest for its mass goes first.

use super::aggregation::{Coarse, NearNull};
use super::distribution::Coarsening;
use crate::algebra::{Graph, NONE, Node, Real, SparseMatrix, Tensor, threads};
use crate::fem::{Link, Projectors};
use crate::parallel::{Communicator, Halo};
use nalgebra::DMatrix;

/// A vertex follows at most so many others.
const MOST_PARENTS: usize = 3;

/// A vertex stays if its springs are less than this many times its mass.
const LEAST_STIFFNESS: f64 = 2.0;

/// What multigrid needs to know of stretched cells.
#[derive(Default)]
pub struct Stretching {
    /// Between vertices.
    pub links: Vec<Link>,
    /// None for a pressure.
    pub projectors: Projectors,
}

/// The vertices that one follows, with their weights.
type Parents = [(u32, f64); MOST_PARENTS];

impl Stretching {
    fn projector(&self, vertex: u32) -> Option<&Tensor> {
        self.projectors.of(vertex as usize)
    }

    /// The next level. `weights` are one over the matrix's diagonal.
    pub fn condense<'a, T: Real>(
        &self,
        matrix: &SparseMatrix<T>,
        (ranks, halo): (&Communicator, &'a Halo),
        weights: &[Node],
        lines: &Graph,
        near_null: NearNull,
    ) -> Coarse<'a, T> {
        let stiffness: Vec<f64> = threads::tabulate(weights.len(), |vertex| {
            Some(weights[vertex].iter().copied().fold(0.0, f64::max)).filter(|&most| most > 0.0).map_or(0.0, f64::recip)
        });
        let mut parents: Vec<Option<Parents>> = vec![None; weights.len()];
        let ends: Vec<u32> = self.links.iter().flat_map(|link| link.ends).collect();
        let links_at = Graph::positions(&ends, weights.len());
        let followers = threads::flat_map(lines.rows(), |line| self.followers(lines.row(line), &links_at, &stiffness));
        followers.into_iter().for_each(|(vertex, own)| parents[vertex as usize] = Some(own));

        let kept = threads::filter(weights.len(), |vertex| stiffness[vertex] > 0.0 && parents[vertex].is_none());
        let mut number_of = vec![NONE; weights.len()];
        kept.iter().zip(0..).for_each(|(&vertex, number)| number_of[vertex] = number);
        let columns = |_: &mut (), vertex: usize, columns: &mut Vec<u32>| match &parents[vertex] {
            Some(own) => columns.extend(own.iter().filter_map(|parent| number_of.get(parent.0 as usize))),
            None => columns.extend(Some(number_of[vertex]).filter(|&number| number != NONE)),
        };
        let mut prolongation = SparseMatrix::zeros(matrix.block, Graph::from_rows(weights.len(), || (), columns));
        let free = |vertex: u32| self.projector(vertex).copied().unwrap_or(Tensor::identity());
        prolongation.fill_rows(|vertex, _, values| {
            for (index, entry) in values.chunks_mut(matrix.block.size()).enumerate() {
                let share = parents[vertex].map(|own| own[index].1 * free(vertex as u32) * free(own[index].0));
                entry.iter_mut().zip(&share.unwrap_or(Tensor::identity())).for_each(|(to, &from)| *to = T::of(from));
            }
        });
        let near_null = match near_null {
            NearNull::Motions { group, width, at_nodes } => {
                NearNull::Motions { group, width, at_nodes: kept.iter().map(|&vertex| at_nodes[vertex]).collect() }
            }
            constant => constant,
        };
        let restriction = prolongation.transposed(kept.len());
        let mut way = Coarsening::new(ranks, halo, kept.len());
        let matrix = way.galerkin(matrix, [&restriction, &prolongation], true);
        Coarse { matrix, near_null, tentative: prolongation.clone(), smoothed: [restriction, prolongation], way }
    }

    /// The vertices of a line that are condensed. A vertex without `stiffness` is fixed.
    fn followers(&self, vertices: &[u32], links_at: &Graph, stiffness: &[f64]) -> Vec<(u32, Parents)> {
        let mut network = Network::new(vertices.len());
        for (place, &vertex) in vertices.iter().enumerate() {
            let mut seen = Vec::new();
            for &end in links_at.row(vertex as usize) {
                let link = self.links[end as usize / 2];
                let other = link.ends[1 - end as usize % 2];
                if seen.contains(&other) || other == vertex {
                    continue;
                }
                seen.push(other);
                // The softer end tells the viscosity between the two.
                let [own, others] = [vertex, other].map(|end| stiffness[end as usize]);
                let spring = if others > 0.0 { own.min(others) } else { own };
                network.masses[place] += spring * f64::from(link.length).powi(2) / 2.0;
                match vertices.binary_search(&other) {
                    Ok(column) => network.springs[(column, place)] = spring,
                    Err(_) if others == 0.0 => network.grounds[place] += spring,
                    Err(_) => {}
                }
            }
        }
        let slides: Vec<bool> = vertices.iter().map(|&vertex| self.projector(vertex).is_some()).collect();
        let shares = network.condense(&slides);
        let parents = |place: usize, shares: &[(usize, f64)]| {
            let mut own = [(NONE, 0.0); MOST_PARENTS];
            own.iter_mut().zip(shares).for_each(|(own, &(other, share))| *own = (vertices[other], share));
            own.sort_by_key(|parent| parent.0);
            (vertices[place], own)
        };
        shares.iter().enumerate().filter_map(|(place, shares)| Some(parents(place, shares.as_ref()?))).collect()
    }
}

struct Network {
    springs: DMatrix<f64>,
    /// The springs to fixed vertices.
    grounds: Vec<f64>,
    /// The coupling along the cells, which acts on a line as a mass would.
    masses: Vec<f64>,
}

impl Network {
    fn new(size: usize) -> Self {
        Self { springs: DMatrix::zeros(size, size), grounds: vec![0.0; size], masses: vec![0.0; size] }
    }

    /// For each vertex that goes, its shares of those that stay. One that `slides` stays for as long as it can, since
    /// it alone tells the others of the wall.
    fn condense(mut self, slides: &[bool]) -> Vec<Option<Vec<(usize, f64)>>> {
        let size = slides.len();
        let (mut shares, mut order) = (vec![None::<Vec<(usize, f64)>>; size], Vec::new());
        let mut totals: Vec<f64> =
            (0..size).map(|place| self.springs.column(place).sum() + self.grounds[place]).collect();
        loop {
            let frequency = |place: &usize| totals[*place] / self.masses[*place];
            let is_last_to_slide = |place: usize| {
                slides[place] && !(0..size).any(|other| slides[other] && self.springs[(other, place)] > 0.0)
            };
            let may_go = |place: &usize| {
                shares[*place].is_none() && frequency(place) > LEAST_STIFFNESS && !is_last_to_slide(*place)
            };
            let rank = |place: &usize| (!slides[*place], frequency(place).to_bits());
            let Some(gone) = (0..size).filter(may_go).max_by_key(rank) else { break };
            let around = (0..size).map(|other| (other, self.springs[(other, gone)] / totals[gone]));
            let around: Vec<_> = around.filter(|&(_, share)| share > 0.0).collect();
            for &(place, share) in &around {
                for &(other, others) in around.iter().filter(|(other, _)| *other != place) {
                    self.springs[(other, place)] += share * others * totals[gone];
                }
                self.springs[(gone, place)] = 0.0;
                self.grounds[place] += share * self.grounds[gone];
                self.masses[place] += share * self.masses[gone];
                totals[place] = self.springs.column(place).sum() + self.grounds[place];
            }
            shares[gone] = Some(around);
            order.push(gone);
        }
        for &gone in order.iter().rev() {
            let mut sums = vec![0.0; size];
            for &(other, share) in shares[gone].iter().flatten() {
                match &shares[other] {
                    Some(further) => further.iter().for_each(|&(kept, part)| sums[kept] += share * part),
                    None => sums[other] += share,
                }
            }
            shares[gone] = Some(largest(sums));
        }
        shares
    }
}

/// The largest few shares, scaled to the sum of all.
fn largest(shares: Vec<f64>) -> Vec<(usize, f64)> {
    let whole: f64 = shares.iter().sum();
    let mut kept: Vec<_> = shares.into_iter().enumerate().filter(|&(_, share)| share > 0.0).collect();
    kept.sort_by(|a, b| b.1.total_cmp(&a.1));
    kept.truncate(MOST_PARENTS);
    let factor = whole / kept.iter().map(|(_, share)| share).sum::<f64>();
    kept.into_iter().map(|(place, share)| (place, factor * share)).collect()
}
