//! How to know the pictures and tables that slipflow wrote, in a build that cannot write them too.

pub const CONVERGENCE_COLUMNS: &str = "cells,unknowns,iterations,seconds";

/// Whether a run wrote this PNG file. Release 1 did not name itself, and is known by its one chunk of data, at a level
/// of compression that other programs do not choose.
pub fn is_our_png(png: &[u8]) -> bool {
    /// The signature and the header's chunk; and the last chunk, with the checksum before it.
    const ENDS: [usize; 2] = [33, 16];
    let Some((length, chunk)) = png.get(ENDS[0]..).and_then(<[u8]>::split_first_chunk) else { return false };
    let is_only_chunk = u32::from_be_bytes(*length) as usize + 4 + ENDS[1] == chunk.len();
    chunk.starts_with(b"tEXtSoftware\0slipflow") || is_only_chunk && chunk.starts_with(b"IDAT\x78\x5e")
}

/// Whether a run drew this plot.
pub fn is_our_svg(svg: &str) -> bool {
    let has_label = |label: &str| svg.contains(&format!("\n{label}\n</text>"));
    svg.starts_with("<svg width=\"720\" height=\"520\" viewBox")
        && ["in wall units", "unknowns"].into_iter().any(has_label)
}
