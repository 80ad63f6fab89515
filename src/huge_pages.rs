//! The allocator of the program and of the Python package on Linux: the system's, with a request for huge pages on each large block.
//!
//! A run touches most of its memory only a few times, so page faults would be a large part of it. A request
//! that fails ends the program with a message and its usual exit status, where Rust would abort.
#![expect(unsafe_code)]

use std::alloc::{GlobalAlloc, Layout, System};
use std::sync::atomic::{AtomicBool, Ordering};

const HUGE_PAGE: usize = 2 << 20;

pub struct HugePages;

pub fn tune_heap() {
    return_large_blocks();
    spare_addresses();
}

/// Makes large blocks go back to the system when freed. Left to itself, glibc keeps them in a heap that fragments.
fn return_large_blocks() {
    #[cfg(target_env = "gnu")]
    for (setting, bytes) in [(libc::M_MMAP_THRESHOLD, 2 * HUGE_PAGE), (libc::M_TRIM_THRESHOLD, 8 * HUGE_PAGE)] {
        // SAFETY: these settings only choose where later blocks come from.
        unsafe { libc::mallopt(setting, bytes as libc::c_int) };
    }
}

/// glibc reserves 64 MiB of addresses for each thread's heap. Under `ulimit -v`, the threads share one.
fn spare_addresses() {
    #[cfg(target_env = "gnu")]
    {
        let mut limit = libc::rlimit { rlim_cur: libc::RLIM_INFINITY, rlim_max: libc::RLIM_INFINITY };
        // SAFETY: the call only fills in `limit`, and the setting only chooses where later blocks come from.
        unsafe {
            if libc::getrlimit(libc::RLIMIT_AS, &raw mut limit) == 0 && limit.rlim_cur != libc::RLIM_INFINITY {
                libc::mallopt(libc::M_ARENA_MAX, 1);
            }
        }
    }
}

#[cold]
fn out_of_memory() -> ! {
    const MESSAGE: &str =
        "error: the run is out of memory\n  use a coarser mesh, or allow it more, as with `ulimit -v`\n";
    static HAS_ENDED: AtomicBool = AtomicBool::new(false);
    while HAS_ENDED.swap(true, Ordering::Relaxed) {
        // Another thread is about to end the program.
        std::hint::spin_loop();
    }
    // SAFETY: the pointer and the length are the message's. Neither call allocates.
    unsafe {
        libc::write(libc::STDERR_FILENO, MESSAGE.as_ptr().cast(), MESSAGE.len());
        libc::_exit(4)
    }
}

/// The whole huge pages inside a block, as an offset and a length.
fn inner_pages(address: usize, size: usize) -> Option<(usize, usize)> {
    let offset = address.wrapping_neg() % HUGE_PAGE;
    let length = size.checked_sub(offset)? / HUGE_PAGE * HUGE_PAGE;
    (address != 0 && length > 0).then_some((offset, length))
}

fn advised(block: *mut u8, size: usize) -> *mut u8 {
    if block.is_null() {
        out_of_memory();
    }
    if let Some((offset, length)) = inner_pages(block.addr(), size) {
        // SAFETY: the range lies inside the block, and this advice never changes its contents.
        unsafe { libc::madvise(block.wrapping_add(offset).cast(), length, libc::MADV_HUGEPAGE) };
    }
    block
}

// SAFETY: every block comes from `System` and goes back to it, with the caller's own arguments.
unsafe impl GlobalAlloc for HugePages {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        advised(unsafe { System.alloc(layout) }, layout.size())
    }

    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        advised(unsafe { System.alloc_zeroed(layout) }, layout.size())
    }

    unsafe fn realloc(&self, block: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        advised(unsafe { System.realloc(block, layout, size) }, size)
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        unsafe { System.dealloc(block, layout) }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn advice_stays_inside_the_block() {
        assert_eq!(inner_pages(0, 8 * HUGE_PAGE), None);
        assert_eq!(inner_pages(16, HUGE_PAGE), None);
        assert_eq!(inner_pages(HUGE_PAGE, HUGE_PAGE), Some((0, HUGE_PAGE)));
        assert_eq!(inner_pages(HUGE_PAGE + 16, 3 * HUGE_PAGE), Some((HUGE_PAGE - 16, 2 * HUGE_PAGE)));
    }
}
