//! The *window*: addresses above 4 GiB that are the board's spare RAM. No page of it is mapped but
//! by the port's `commit`, and its `release` unmaps them on every processor.

use super::{NON_MASKABLE, handlers::UNFLUSHED, send};
use crate::{
    board::{Board, Cores},
    cores,
};
use core::{
    hint::spin_loop,
    ops::Range,
    ptr::{self, NonNull},
    sync::atomic::{AtomicU64, Ordering::SeqCst},
};
use spin::mutex::SpinMutex;
use x86::instructions::tlb;

pub use super::handlers::is_readable;

/// The bytes of a page.
pub const PAGE: usize = 4096;
pub(crate) const WINDOW_START: usize = 4 << 30;
pub(crate) const WINDOW_BYTES: usize = 64 << 20;
const PAGES: usize = WINDOW_BYTES / PAGE;
/// Where the *frames* start, the physical pages. There is one for each page of the window.
pub(super) const FRAMES_START: usize = 32 << 20;

const PRESENT: u64 = 1;
const WRITABLE: u64 = 2;
/// What a newly mapped page is filled with, so that nothing can rely on its old contents.
const RUBBISH: u8 = 0xdb;

/// The last level of the window's page tables, end to end.
#[repr(C, align(4096))]
pub(super) struct Entries([AtomicU64; PAGES]);
pub(super) static ENTRIES: Entries = Entries([const { AtomicU64::new(0) }; PAGES]);

/// Its holder alone changes the entries.
static FRAMES: SpinMutex<Frames> = SpinMutex::new(Frames { used: 0, spare: 0, freed: [0; PAGES] });

struct Frames {
    /// The frames from this one on have never been used.
    used: u16,
    /// How many of `freed` count.
    spare: usize,
    freed: [u16; PAGES],
}

impl Frames {
    fn take(&mut self) -> u64 {
        let frame = if self.spare > 0 {
            self.spare -= 1;
            self.freed[self.spare]
        } else {
            self.used += 1;
            self.used - 1
        };
        (FRAMES_START + usize::from(frame) * PAGE) as u64
    }

    fn give(&mut self, entry: u64) {
        self.freed[self.spare] = ((entry as usize - FRAMES_START) / PAGE) as u16;
        self.spare += 1;
    }
}

/// The bytes of the window that are mapped.
pub fn mapped_bytes() -> usize {
    let frames = FRAMES.lock();
    (usize::from(frames.used) - frames.spare) * PAGE
}

/// The part of `range` that is in the window, as offsets. All other memory is always there.
fn offsets(range: NonNull<[u8]>) -> Range<usize> {
    let offset = |address: usize| address.saturating_sub(WINDOW_START).min(WINDOW_BYTES);
    offset(range.addr().get())..offset(range.addr().get() + range.len())
}

/// Maps each page that `range` touches.
pub(crate) fn commit(range: NonNull<[u8]>) {
    let (Range { start, end }, mut frames) = (offsets(range), FRAMES.lock());
    for page in start / PAGE..end.div_ceil(PAGE) {
        if ENTRIES.0[page].load(SeqCst) == 0 {
            // No processor remembers a missing page, so none has to be told.
            ENTRIES.0[page].store(frames.take() | PRESENT | WRITABLE, SeqCst);
            let bytes = ptr::with_exposed_provenance_mut::<u8>(WINDOW_START + page * PAGE);
            // SAFETY: the page was not mapped, so nothing is using it.
            unsafe { bytes.write_bytes(RUBBISH, PAGE) };
        }
    }
}

/// Unmaps each page that lies wholly in `range`.
///
/// # Safety
///
/// Nothing uses `range` until it is committed again.
pub(crate) unsafe fn release(range: NonNull<[u8]>) {
    let (Range { start, end }, mut frames) = (offsets(range), FRAMES.lock());
    let before = frames.spare;
    for page in start.div_ceil(PAGE)..end / PAGE {
        if let entry @ 1.. = ENTRIES.0[page].swap(0, SeqCst) {
            frames.give(entry);
        }
    }
    // The lock keeps the frames from being used again until no processor can reach them.
    if frames.spare > before {
        shoot_down();
    }
}

/// Has every processor forget its translations. The interrupt is one that cannot be masked, since
/// another processor may be spinning for a lock that this one holds.
fn shoot_down() {
    tlb::flush_all();
    let others = (0..cores::count()).filter(|&core| core != Board::core());
    UNFLUSHED.store(others.clone().count(), SeqCst);
    others.for_each(|core| send(core, NON_MASKABLE));
    while UNFLUSHED.load(SeqCst) > 0 {
        spin_loop();
    }
}
