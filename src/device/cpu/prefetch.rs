//! Fetches memory while the cell kernel computes, so that the two overlap. None of this changes a result.

use crate::algebra::Node;
use crate::fem::{Kind, Patch};

const LINE: usize = 64;

#[inline(always)]
#[cfg_attr(target_arch = "x86_64", expect(unsafe_code))]
fn fetch(_address: usize) {
    // SAFETY: every x86-64 has this instruction. It is a hint, which reads nothing and cannot fault at any address.
    #[cfg(target_arch = "x86_64")]
    unsafe {
        use std::arch::x86_64::{_MM_HINT_T1, _mm_prefetch};
        _mm_prefetch::<_MM_HINT_T1>(std::ptr::without_provenance(_address));
    }
}

/// Fetches a line that a stream now at this place will soon reach.
#[inline(always)]
pub fn fetch_soon<T>(place: &[T]) {
    fetch(place.as_ptr().addr() + 32 * LINE);
}

/// Fetches the next but one piece of this size.
#[inline(always)]
pub fn fetch_after<T>(piece: &[T]) {
    let bytes = size_of_val(piece);
    for line in 0..bytes.div_ceil(LINE) {
        fetch(piece.as_ptr().addr() + 2 * bytes + line * LINE);
    }
}

/// The edge nodes that a patch's update will touch, and those that the next patch will read.
#[derive(Default)]
pub struct Ahead {
    addresses: [Option<usize>; 4],
    lines_in_step: usize,
}

impl Ahead {
    /// The vectors are given by their addresses.
    pub fn new<T>(patch: &Patch, updated: [Option<usize>; 3], input: usize) -> Self {
        let (nodes, size) = (patch.edge_nodes(), size_of::<Node<T>>());
        let [a, b, c] = updated.map(|vector| vector.map(|address| address + nodes.start * size));
        let steps = patch.batches(Kind::Straight).len() + patch.batches(Kind::Curved).len();
        Self {
            addresses: [a, b, c, Some(input + nodes.end * size)],
            lines_in_step: (nodes.len() * size).div_ceil(LINE * steps),
        }
    }

    /// One batch's share.
    #[inline(always)]
    pub fn advance(&mut self) {
        for address in self.addresses.iter_mut().flatten() {
            for _ in 0..self.lines_in_step {
                fetch(*address);
                *address += LINE;
            }
        }
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn any_address_is_harmless() {
        let values = [1u8; 64];
        [0, 1, usize::MAX, values.as_ptr().addr()].into_iter().for_each(super::fetch);
        assert_eq!(values, [1; 64]);
    }
}
