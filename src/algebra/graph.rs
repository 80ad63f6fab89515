//! Lists of indices in compressed rows.

use super::threads;
use std::ops::Range;

/// Row `i` holds `targets[starts[i]..starts[i + 1]]`.
#[derive(Clone, Debug, PartialEq)]
pub struct Graph {
    pub starts: Vec<u32>,
    pub targets: Vec<u32>,
}

impl Graph {
    pub fn rows(&self) -> usize {
        self.starts.len() - 1
    }

    #[inline(always)]
    pub fn range(&self, row: usize) -> Range<usize> {
        self.starts[row] as usize..self.starts[row + 1] as usize
    }

    #[inline(always)]
    pub fn row(&self, row: usize) -> &[u32] {
        &self.targets[self.range(row)]
    }

    /// Builds the rows in parallel. `fill` appends one row's targets, with scratch space that `scratch` makes.
    pub fn from_rows<W: Send>(
        rows: usize,
        scratch: impl Fn() -> W + Sync,
        fill: impl Fn(&mut W, usize, &mut Vec<u32>) + Sync,
    ) -> Self {
        let run = rows.div_ceil(16 * rayon::current_num_threads()).clamp(16, 8192);
        let mut starts = vec![0u32; rows + 1];
        let pieces: Vec<Vec<u32>> =
            threads::map_with(starts[1..].chunks_mut(run).enumerate(), scratch, |scratch, (piece, lengths)| {
                let mut targets = Vec::new();
                for (offset, length) in lengths.iter_mut().enumerate() {
                    let before = targets.len();
                    fill(scratch, piece * run + offset, &mut targets);
                    *length = (targets.len() - before) as u32;
                }
                targets
            });
        Self::joined(starts, pieces)
    }

    /// `starts` holds each row's length after a zero, and `pieces` the targets.
    fn joined(mut starts: Vec<u32>, pieces: Vec<Vec<u32>>) -> Self {
        accumulate(&mut starts);
        let mut targets = vec![0; starts[starts.len() - 1] as usize];
        let places = split_mut(&mut targets, pieces.iter().map(Vec::len));
        threads::for_each(places.into_iter().zip(pieces), |(place, piece)| place.copy_from_slice(&piece));
        Self { starts, targets }
    }

    /// For each value below `values`, the ascending positions at which `items` holds it. Larger items are left out.
    pub fn positions(items: &[u32], values: usize) -> Self {
        // Every thread reads all items and keeps its own range of values, so few threads pay.
        let share = values.div_ceil(rayon::current_num_threads().min(8)).max(4096);
        let mut starts = vec![0u32; values + 1];
        threads::for_each(starts[1..].chunks_mut(share).enumerate(), |(part, counts)| {
            for &item in items {
                if let Some(count) = counts.get_mut((item as usize).wrapping_sub(part * share)) {
                    *count += 1;
                }
            }
        });
        accumulate(&mut starts);
        let mut targets = vec![0; starts[values] as usize];
        let parts: Vec<_> = threads::runs(values, share).collect();
        let places = split_mut(&mut targets, parts.iter().map(|part| (starts[part.end] - starts[part.start]) as usize));
        threads::for_each(places.into_iter().zip(parts), |(place, part)| {
            let mut next: Vec<u32> = starts[part.clone()].iter().map(|start| start - starts[part.start]).collect();
            for (position, &item) in items.iter().enumerate() {
                if let Some(next) = next.get_mut((item as usize).wrapping_sub(part.start)) {
                    place[*next as usize] = position as u32;
                    *next += 1;
                }
            }
        });
        Self { starts, targets }
    }
}

fn accumulate(lengths: &mut [u32]) {
    let mut total = 0;
    for length in lengths {
        total += *length;
        *length = total;
    }
}

/// Cuts a slice into consecutive pieces, so that threads can fill them.
pub fn split_mut<T>(mut slice: &mut [T], lengths: impl IntoIterator<Item = usize>) -> Vec<&mut [T]> {
    lengths.into_iter().map(|length| slice.split_off_mut(..length).expect("the lengths fit the slice")).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn positions_invert_a_list() {
        let items: Vec<u32> = (0..30_000).map(|i| (i * 7919) % 10_007).collect();
        let graph = Graph::positions(&items, 10_000);
        assert_eq!(graph.targets.len(), items.iter().filter(|&&item| item < 10_000).count());
        for value in 0..10_000 {
            assert!(graph.row(value).is_sorted());
            assert!(graph.row(value).iter().all(|&position| items[position as usize] as usize == value));
        }
    }
}
