//! The mark bitmap: one bit for each word of the heap.
//!
//! Marking an object sets the bits of all its words. A run of clear bits is then free space, to the
//! word, so the sweep finds it without reading any object, live or dead.

use super::{
    addr::{Addr, Span, WORD},
    block::{BumpAllocator, Dimensions, footprint},
};
use crate::base::sync::{AcqRel, Acquire, AtomicU32, Relaxed, Release, store_unraced};

/// The bytes of heap that one word of the bitmap stands for.
pub const STRETCH: u32 = 32 * WORD;

#[derive(Clone, Copy)]
pub struct Bitmap {
    /// Where the word for address 0 would be. Region 0 holds nothing, and has none.
    origin: *const AtomicU32,
    #[cfg(debug_assertions)]
    heap: Span,
}

// SAFETY: it is as good as a shared slice of atomics.
unsafe impl Send for Bitmap {}
// SAFETY: as for `Send`.
unsafe impl Sync for Bitmap {}

#[inline(always)]
fn position(at: Addr) -> u32 {
    at.0 / WORD % 32
}

/// The bits of `at`'s stretch, from its own upwards.
#[inline(always)]
fn from(at: Addr) -> u32 {
    !0 << position(at)
}

#[inline(always)]
fn stretch_start(at: Addr) -> Addr {
    Addr(at.0 & !(STRETCH - 1))
}

impl Bitmap {
    const fn len(size: &Dimensions) -> usize {
        (size.regions * (size.region_bytes() / STRETCH)) as usize
    }

    pub const fn footprint(size: &Dimensions) -> usize {
        footprint::<AtomicU32>(Self::len(size))
    }

    pub fn new(block: &mut BumpAllocator, size: &Dimensions) -> Self {
        let words = block.defaults::<AtomicU32>(Self::len(size));
        Self {
            origin: words.as_ptr().wrapping_sub((size.region_bytes() / STRETCH) as usize),
            #[cfg(debug_assertions)]
            heap: Span { start: Addr(size.region_bytes()), end: size.end() },
        }
    }

    /// The words for `span`, from a stretch's start to one's end.
    #[inline(always)]
    fn words(&self, span: Span) -> &[AtomicU32] {
        #[cfg(debug_assertions)]
        assert!(span.is_empty() || span.within(self.heap) == span, "{span:?} is outside the heap");
        let first = self.origin.wrapping_add((span.start.0 / STRETCH) as usize);
        // SAFETY: an `Addr` lies in a region, and there are words for all of those.
        unsafe { core::slice::from_raw_parts(first, (span.bytes() / STRETCH) as usize) }
    }

    #[inline(always)]
    fn word(&self, at: Addr) -> &AtomicU32 {
        &self.words(Span::new(stretch_start(at), STRETCH))[0]
    }

    /// The bits of the stretch that holds `at`.
    #[inline(always)]
    pub fn bits(self, at: Addr) -> u32 {
        // Relaxed: a hint while marking runs, and ordered by the remark pause afterwards.
        self.word(at).load(Relaxed)
    }

    #[inline(always)]
    pub fn is_marked(self, at: Addr) -> bool {
        self.bits(at) >> position(at) & 1 != 0
    }

    /// [`is_marked`](Self::is_marked), for a caller that goes on to read the object.
    #[inline(always)]
    pub fn is_marked_acquire(self, at: Addr) -> bool {
        // Acquire: pairs with `mark` and `set`.
        self.word(at).load(Acquire) >> position(at) & 1 != 0
    }

    /// [`is_marked`](Self::is_marked), ordered with marking: if the object is not marked, its
    /// marker will see all that the caller has written.
    pub fn is_marked_by_now(self, at: Addr) -> bool {
        // AcqRel: pairs with `mark`.
        self.word(at).fetch_or(0, AcqRel) >> position(at) & 1 != 0
    }

    /// Marks an object, and says whether this call was the first to. If it reaches far beyond its
    /// first stretch, the bits there are set only if `is_whole()`.
    #[inline(always)]
    pub fn mark(self, object: Span, is_whole: impl FnOnce() -> bool) -> bool {
        let Span { start, end } = object;
        // AcqRel: pairs with `next_object`, which then reads the object, and with rival markers.
        let claim = |bits: u32| self.word(start).fetch_or(bits, AcqRel) & bits == 0;
        if (start.0 ^ end.0) < STRETCH {
            return claim(from(start) ^ from(end));
        }
        let (is_first, second) = (claim(from(start)), stretch_start(start) + STRETCH);
        if is_first && end > second {
            // Set a short tail without calling `is_whole`. That is safe even for a humongous
            // object, since a region has at least two stretches.
            if end - second < STRETCH / 2 {
                // Release: as in `set`.
                self.word(second).fetch_or(!from(end), Release);
            } else {
                core::hint::cold_path();
                if is_whole() {
                    self.set(Span { start: second, end });
                }
            }
        }
        is_first
    }

    /// Calls `visit` with each word of the bitmap that `span` touches, upwards, and its bits there.
    #[inline(always)]
    fn each(self, span: Span, mut visit: impl FnMut(&AtomicU32, u32)) {
        let (mut at, mut bits) = (stretch_start(span.start), from(span.start));
        while at + STRETCH <= span.end {
            visit(self.word(at), bits);
            (at, bits) = (at + STRETCH, !0);
        }
        if at < span.end && !span.is_empty() {
            visit(self.word(at), bits & !from(span.end));
        }
    }

    /// Marks all of `span`, which holds whole objects.
    #[inline(never)]
    pub fn set(self, span: Span) {
        // Release: pairs with `next_object`. A whole stretch needs no atomic update, though a
        // marker may be updating it.
        self.each(span, |word, bits| match bits {
            u32::MAX => word.store(bits, Release),
            _ => drop(word.fetch_or(bits, Release)),
        });
    }

    /// No other thread may be marking in the stretches that `span` touches.
    #[inline(never)]
    pub fn clear(self, span: Span) {
        // Relaxed: the next cycle begins with a pause.
        self.each(span, |word, bits| store_unraced(word, word.load(Relaxed) & !bits, Relaxed));
    }

    /// [`clear`](Self::clear) for whole regions, which need not read the bitmap first.
    #[inline(never)]
    pub fn clear_regions(self, span: Span) {
        let (eights, rest) = self.words(span).as_chunks::<8>();
        // Relaxed: as in `clear`.
        let clear = |word: &AtomicU32| store_unraced(word, 0, Relaxed);
        // A small core's compiler does not unroll by itself.
        eights.iter().for_each(|eight| eight.iter().for_each(clear));
        rest.iter().for_each(clear);
    }

    /// The marked bytes of `span`.
    #[inline(never)]
    pub fn count(self, span: Span) -> u32 {
        let mut words = 0;
        // Relaxed: as in `bits`.
        self.each(span, |word, bits| words += (word.load(Relaxed) & bits).count_ones());
        words * WORD
    }

    /// The first word of `span` that is marked, or else its end.
    pub fn next_marked(self, span: Span) -> Addr {
        self.next(span, 0)
    }

    /// The first word of `span` that is not marked, or else its end.
    pub fn next_unmarked(self, span: Span) -> Addr {
        self.next(span, !0)
    }

    #[inline(never)]
    fn next(self, span: Span, flip: u32) -> Addr {
        let (mut at, mut wanted) = (stretch_start(span.start), from(span.start));
        while at < span.end {
            // Acquire: pairs with `mark` and `set`.
            let bits = (self.word(at).load(Acquire) ^ flip) & wanted;
            if bits != 0 {
                return span.end.min(at + bits.trailing_zeros() * WORD);
            }
            (at, wanted) = (at + STRETCH, !0);
        }
        span.end
    }

    /// The first marked object of `span`, or else its end, while other threads may be marking.
    /// The span must not start inside a marked object.
    pub fn next_object(self, mut span: Span) -> Addr {
        loop {
            // The search may have passed an object's first stretch just before it was marked, and
            // stopped in its second. Bits are set upwards, so a second search sees the first too.
            let found = self.next_marked(span);
            if found == span.end || position(found) != 0 {
                return found;
            }
            span.end = found;
        }
    }

    /// Calls `visit` with each run of unmarked words in `span`, upwards, for as long as it gives
    /// `true`. Gives the end of what it has been through.
    #[inline(always)]
    pub fn each_unmarked(self, span: Span, visit: impl FnMut(Span) -> bool) -> Addr {
        self.each_run(span, 0, visit)
    }

    /// The same for the runs of marked words.
    #[inline(always)]
    pub fn each_marked(self, span: Span, visit: impl FnMut(Span) -> bool) -> Addr {
        self.each_run(span, !0, visit)
    }

    /// Visits the runs of bits that are clear after an XOR with `flip`.
    #[inline(always)]
    fn each_run(self, span: Span, flip: u32, mut visit: impl FnMut(Span) -> bool) -> Addr {
        let mut at = stretch_start(span.start);
        let mut bits = (self.bits(at) ^ flip) | !from(span.start);
        let last = stretch_start(span.end + (STRETCH - 1));
        let mut later =
            self.words(Span { start: at + STRETCH, end: last.max(at + STRETCH) }).iter();
        // Moves on to a stretch whose bits differ from `all`, and gives the first word that does.
        let mut pass = |bits: &mut u32, all: u32| {
            if *bits == all {
                // Relaxed: as in `bits`.
                match later.find_map(|word| Some(word.load(Relaxed) ^ flip).filter(|&it| it != all))
                {
                    Some(found) => *bits = found,
                    None => return span.end,
                }
                at = Addr(last.0 - (later.len() as u32 + 1) * STRETCH);
            }
            at + (*bits ^ all).trailing_zeros() * WORD
        };
        loop {
            let start = pass(&mut bits, !0);
            if start >= span.end {
                return span.end;
            }
            // Clear the trailing ones, so that the search for the run's end passes over them. After
            // the run, the trailing zeros are set for the same reason.
            bits &= bits + 1;
            let end = pass(&mut bits, 0);
            if end >= span.end {
                visit(Span { start, ..span });
                return span.end;
            } else if !visit(Span { start, end }) {
                return end;
            }
            bits |= bits - 1;
        }
    }

    /// The end of the last marked word of `span`, or else its start.
    pub fn marked_end(self, span: Span) -> Addr {
        let mut end = span.end;
        while end > span.start {
            let last = Addr(end.0 - WORD);
            let bits = self.bits(last) << (31 - position(last));
            if bits != 0 {
                return span.start.max(Addr(end.0 - bits.leading_zeros() * WORD));
            }
            end = stretch_start(last);
        }
        span.start
    }
}
