//! What the firmware for either collector takes from QEMU: memory, and a file for the timeline.

use core::{mem::MaybeUninit, ptr, slice};
use g1gc_boards::host::fs;

/// Where the board's spare RAM starts.
const START: usize = 0x8200_0000;
/// Where the RAM ends with `-m 1G`. The board's own map is too small for a block in which a program
/// need never collect.
const END: usize = 0xc000_0000;
const TIMELINE_BYTES: usize = 80 << 20;

/// Room for the timeline, and for the collector.
///
/// # Safety
///
/// QEMU must have 1 GiB of RAM, and nothing else may use the board's spare RAM.
pub unsafe fn memory() -> (&'static mut [u32], &'static mut [MaybeUninit<u8>]) {
    let timeline = ptr::with_exposed_provenance_mut(START);
    let rest = ptr::with_exposed_provenance_mut(START + TIMELINE_BYTES);
    // SAFETY: the caller promises the memory, the parts do not overlap, and QEMU initialises RAM.
    unsafe {
        (
            slice::from_raw_parts_mut(timeline, TIMELINE_BYTES / size_of::<u32>()),
            slice::from_raw_parts_mut(rest, END - START - TIMELINE_BYTES),
        )
    }
}

/// Writes the readings to the file `timeline` in QEMU's folder, as little-endian words.
pub fn save(readings: &[u32]) {
    // SAFETY: a word is four initialised bytes.
    let bytes = unsafe { slice::from_raw_parts(readings.as_ptr().cast(), size_of_val(readings)) };
    fs::write(c"timeline", bytes).expect("QEMU can write to its folder");
}
