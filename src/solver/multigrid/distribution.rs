//! Assembled levels on several ranks. A rank has the rows of its own nodes, and ghosts for their other columns.
//!
//! Aggregates stay within a rank. A level that leaves each rank too few nodes is gathered onto fewer, and the last onto one.

use crate::algebra::{Graph, NONE, Real, SparseMatrix};
use crate::fem::Space;
use crate::parallel::{Address, Communicator, Direction, Halo};
use std::borrow::Cow;
use std::collections::HashMap;

/// With fewer nodes on each rank, a product takes less time than its messages.
const FEWEST_NODES_EACH: usize = 1000;

/// The nodes of a level that one rank knows.
pub struct Numbering {
    ranks: Communicator,
    len: usize,
    /// Empty on one rank.
    addresses: Vec<Address>,
    ghost_at: HashMap<Address, u32>,
}

impl Numbering {
    pub fn of_vertices(space: &Space) -> Self {
        let (ranks, addresses) = (space.communicator().clone(), space.vertex_addresses.clone());
        let ghost_at = space.vertex_halo.ghosts().map(|ghost| (addresses[ghost as usize], ghost)).collect();
        Self { ranks, len: space.vertex_count, addresses, ghost_at }
    }

    /// So many own nodes, and no ghost yet.
    fn of_own(ranks: &Communicator, len: usize) -> Self {
        let addresses = (0..if ranks.is_alone() { 0 } else { len as u32 })
            .map(|index| Address { owner: ranks.rank() as u32, index });
        Self { ranks: ranks.clone(), len, addresses: addresses.collect(), ghost_at: HashMap::new() }
    }

    pub fn ranks(&self) -> &Communicator {
        &self.ranks
    }

    pub fn len(&self) -> usize {
        self.len
    }

    pub fn is_own(&self, node: usize) -> bool {
        self.addresses.get(node).is_none_or(|address| address.owner as usize == self.ranks.rank())
    }

    /// The own nodes of each rank.
    pub fn counts(&self) -> Vec<usize> {
        self.ranks.all_gather(&[(0..self.len).filter(|&node| self.is_own(node)).count()]).concat()
    }

    pub fn address(&self, node: u32) -> Address {
        self.addresses[node as usize]
    }

    /// It becomes a ghost if need be.
    fn node_at(&mut self, address: Address) -> u32 {
        if address.owner as usize == self.ranks.rank() {
            return address.index;
        }
        *self.ghost_at.entry(address).or_insert_with(|| {
            self.addresses.push(address);
            self.len += 1;
            self.len as u32 - 1
        })
    }

    /// Of the ghosts among some nodes.
    pub fn halo(&self, nodes: impl Iterator<Item = u32>) -> Halo {
        if self.ranks.is_alone() {
            return Halo::default();
        }
        let mut is_used = vec![false; self.len];
        nodes.for_each(|node| is_used[node as usize] = true);
        let ghosts = (0..self.len).filter(|&node| is_used[node] && !self.is_own(node));
        Halo::new(&self.ranks, ghosts.map(|node| (node as u32, self.addresses[node])))
    }

    /// Of the columns of a matrix.
    pub fn halo_of<T>(&self, matrix: &SparseMatrix<T>) -> Halo {
        self.halo(matrix.pattern.targets.iter().copied())
    }

    /// Empties the ghosts' rows.
    pub fn own_rows<T: Real>(&self, matrix: SparseMatrix<T>) -> SparseMatrix<T> {
        if self.ranks.is_alone() { matrix } else { merged(&matrix, self.len, |row| self.is_own(row), Vec::new()) }
    }

    /// Sends some rows of a matrix with these columns through a halo, and returns the entries that arrive.
    fn exchange_rows<T: Real>(&mut self, matrix: &SparseMatrix<T>, halo: &Halo, direction: Direction) -> Vec<Entry<T>> {
        let (size, mut arrived) = (matrix.block.size(), Vec::new());
        let get = |row: u32, list: &mut Vec<u64>| {
            for k in matrix.pattern.range(row as usize) {
                list.push(bytemuck::cast(self.addresses[matrix.pattern.targets[k] as usize]));
                list.extend(matrix.entry(k).iter().map(|value| value.widen().to_bits()));
            }
        };
        halo.exchange_lists(direction, get, |row, list| {
            let values = |entry: &[u64]| {
                std::array::from_fn(|k| entry.get(1 + k).map_or(T::ZERO, |&bits| T::of(f64::from_bits(bits))))
            };
            arrived.extend(list.chunks(1 + size).map(|entry| (row, entry[0], values(entry))));
        });
        arrived.into_iter().map(|(row, column, values)| (row, self.node_at(bytemuck::cast(column)), values)).collect()
    }
}

/// A row, a column, and room for the largest block.
type Entry<T> = (u32, u32, [T; 9]);

/// So many rows: those of a matrix that are `kept`, with some entries added.
fn merged<T: Real>(
    matrix: &SparseMatrix<T>,
    rows: usize,
    kept: impl Fn(usize) -> bool + Sync,
    mut added: Vec<Entry<T>>,
) -> SparseMatrix<T> {
    added.sort_by_key(|entry| entry.0);
    let old = |row: usize| if row < matrix.rows() && kept(row) { matrix.pattern.range(row) } else { 0..0 };
    let new = |row: usize| {
        let [start, end] = [row, row + 1].map(|row| added.partition_point(|entry| (entry.0 as usize) < row));
        &added[start..end]
    };
    let pattern = Graph::from_rows(rows, Vec::new, |found: &mut Vec<u32>, row, columns| {
        found.clear();
        found.extend(matrix.pattern.targets[old(row)].iter().copied().chain(new(row).iter().map(|entry| entry.1)));
        found.sort_unstable();
        found.dedup();
        columns.extend_from_slice(found);
    });
    let (mut sum, size) = (SparseMatrix::zeros(matrix.block, pattern), matrix.block.size());
    sum.fill_rows(|row, columns, values| {
        let entries = old(row).map(|k| (matrix.pattern.targets[k], matrix.entry(k)));
        for (column, entry) in entries.chain(new(row).iter().map(|entry| (entry.1, &entry.2[..size]))) {
            let sums = &mut values[size * columns.partition_point(|&other| other < column)..];
            sums.iter_mut().zip(entry).for_each(|(sum, &value)| *sum += value);
        }
    });
    sum
}

/// The way from one level to the next. Its products may give the coarse level more ghosts.
pub struct Coarsening<'a> {
    /// Of the fine matrix's columns; `None` if one rank has both levels.
    fine: Option<&'a Halo>,
    pub coarse: Numbering,
}

impl<'a> Coarsening<'a> {
    /// To a level on which this rank owns so many nodes.
    pub fn new(ranks: &Communicator, fine: &'a Halo, own_nodes: usize) -> Self {
        Self::onto(fine, Numbering::of_own(ranks, own_nodes))
    }

    /// To a level that is numbered already.
    pub fn onto(fine: &'a Halo, coarse: Numbering) -> Self {
        Self { fine: Some(fine).filter(|halo| coarse.ranks.any(!halo.is_empty())), coarse }
    }

    /// To the same nodes on fewer ranks, if each has too few of them; with each own node's new number.
    pub fn gathering(fine: &Numbering, halo: &'a Halo, counts: &[usize]) -> Option<(Self, Vec<u32>)> {
        let (ranks, active) = (&fine.ranks, Vec::from_iter((0..counts.len()).filter(|&rank| counts[rank] > 0)));
        let wanted = counts.iter().sum::<usize>() / FEWEST_NODES_EACH;
        if active.len() <= wanted.max(1) {
            return None;
        }
        let mut teams = active.chunks(active.len().div_ceil(wanted.max(1)));
        let team = teams.find(|team| team.contains(&ranks.rank())).unwrap_or(&[]);
        let of_ranks_below =
            |end: usize| team.iter().filter(|&&rank| rank < end).map(|&rank| counts[rank]).sum::<usize>();
        let mut coarse =
            Numbering::of_own(ranks, if team.first() == Some(&ranks.rank()) { of_ranks_below(usize::MAX) } else { 0 });
        let mut numbers = vec![NONE; fine.len];
        for (node, index) in (0..fine.len).filter(|&node| fine.is_own(node)).zip(of_ranks_below(ranks.rank()) as u32..)
        {
            numbers[node] = coarse.node_at(Address { owner: team[0] as u32, index });
        }
        Some((Self { fine: Some(halo), coarse }, numbers))
    }

    /// A prolongation with the rows of the fine ghosts too.
    pub fn completed<'m, T: Real>(&mut self, prolongation: &'m SparseMatrix<T>) -> Cow<'m, SparseMatrix<T>> {
        let Some(halo) = self.fine else { return Cow::Borrowed(prolongation) };
        let added = self.coarse.exchange_rows(prolongation, halo, Direction::ToGhosts);
        Cow::Owned(merged(prolongation, prolongation.rows(), |row| halo.is_own(row), added))
    }

    /// R A P, for transfers with only the own fine nodes.
    pub fn galerkin<T: Real>(
        &mut self,
        matrix: &SparseMatrix<T>,
        [restriction, prolongation]: [&SparseMatrix<T>; 2],
        is_symmetric: bool,
    ) -> SparseMatrix<T> {
        let right = matrix.times(&self.completed(prolongation), self.coarse.len);
        if self.fine.is_none() && is_symmetric {
            return restriction.symmetric_times(&right);
        }
        let partial = restriction.times(&right, self.coarse.len);
        drop(right);
        if self.fine.is_none() {
            return partial;
        }
        let filled = (0..partial.rows() as u32).filter(|&row| !partial.pattern.row(row as usize).is_empty());
        let added = self.coarse.exchange_rows(&partial, &self.coarse.halo(filled), Direction::ToOwners);
        merged(&partial, self.coarse.len, |row| self.coarse.is_own(row), added)
    }

    /// Gives a matrix with coarse rows those of the latest ghosts too.
    pub fn pad<T>(&self, matrix: &mut SparseMatrix<T>) {
        matrix.pattern.starts.resize(self.coarse.len + 1, matrix.pattern.targets.len() as u32);
    }
}
