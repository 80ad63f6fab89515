//! Orders cells along a Hilbert curve, so that neighbours in space are neighbours in memory.

use super::bounds;
use crate::algebra::{Graph, NONE, Point, threads};

/// The cells in their new order. Of cells with the same vertices, only the first is kept.
pub fn cell_order(points: &[Point], cells: &[u32], corners: usize) -> Vec<u32> {
    // Sorting the vertices and letting the cells follow is six times less work than sorting the cells.
    let rank = hilbert_ranks(points);
    let ranks_of = |cell: &[u32]| {
        let mut ranks: [u32; 4] = std::array::from_fn(|k| cell.get(k).map_or(NONE, |&vertex| rank[vertex as usize]));
        for (a, b) in [(0, 1), (2, 3), (0, 2), (1, 3), (1, 2)] {
            (ranks[a], ranks[b]) = (ranks[a].min(ranks[b]), ranks[a].max(ranks[b]));
        }
        ranks
    };
    let lowest = threads::tabulate(cells.len() / corners, |cell| ranks_of(&cells[cell * corners..][..corners])[0]);
    let buckets = Graph::positions(&lowest, points.len());
    let sorted = Graph::from_rows(points.len(), Vec::new, |keys: &mut Vec<u128>, bucket, order| {
        keys.clear();
        keys.extend(buckets.row(bucket).iter().map(|&cell| {
            let [_, a, b, c] = ranks_of(&cells[cell as usize * corners..][..corners]).map(u128::from);
            a << 96 | b << 64 | c << 32 | u128::from(cell)
        }));
        keys.sort_unstable();
        keys.dedup_by_key(|key| *key >> 32);
        order.extend(keys.iter().map(|&key| key as u32));
    });
    sorted.targets
}

/// Renumbers items in order of first use. Returns the new number of each old one (or `NONE`), and the reverse.
pub fn renumber_by_first_use<'a>(items: impl IntoIterator<Item = &'a mut u32>, count: usize) -> (Vec<u32>, Vec<u32>) {
    let (mut new, mut old, mut used) = (vec![NONE; count], vec![0; count + 1], 0);
    for item in items {
        // Without a branch: whether an item is new cannot be predicted.
        let number = new[*item as usize].min(used);
        old[used as usize] = *item;
        new[*item as usize] = number;
        used += u32::from(number == used);
        *item = number;
    }
    old.truncate(used as usize);
    (new, old)
}

const BITS: u32 = 21;

fn hilbert_ranks(points: &[Point]) -> Vec<u32> {
    let [low, high] = bounds(points);
    let scale = f64::from((1 << BITS) - 1) / (high - low).max();
    let key = |point: usize| hilbert_key(((points[point] - low) * scale).map(|x| x as u32).into()).into();
    let mut rank = vec![0; points.len()];
    threads::sorted_order(points.len(), key)
        .into_iter()
        .zip(0..)
        .for_each(|(point, place)| rank[point as usize] = place);
    rank
}

/// The distance along the curve, by the method of J. Skilling, "Programming the Hilbert curve" (2004).
fn hilbert_key(mut axes: [u32; 3]) -> u64 {
    let mut gray = 0u64;
    for bit in (0..BITS).rev() {
        let below = (1 << bit) - 1;
        for axis in 0..3 {
            // Reflect the finer bits of the first axis, or exchange them with this axis.
            let set = axes[axis] >> bit & 1;
            let reflected = below & set.wrapping_neg();
            let exchanged = (axes[0] ^ axes[axis]) & below & !reflected;
            axes[0] ^= reflected | exchanged;
            axes[axis] ^= exchanged;
            gray = gray << 1 | u64::from(set);
        }
    }
    [1, 2, 4, 8, 16, 32].into_iter().fold(gray, |key, shift| key ^ key >> shift)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_curve_moves_one_step_at_a_time() {
        let mut lattice: Vec<[u32; 3]> = (0..512).map(|i| [i % 8, i / 8 % 8, i / 64]).collect();
        lattice.sort_by_key(|point| hilbert_key(point.map(|x| x << (BITS - 3))));
        for pair in lattice.windows(2) {
            assert_eq!((0..3).map(|axis| pair[0][axis].abs_diff(pair[1][axis])).sum::<u32>(), 1);
        }
    }
}
