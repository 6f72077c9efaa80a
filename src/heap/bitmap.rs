//! The mark bitmap: one bit for each word of the heap.
//!
//! Marking an object sets the bits of all its words. A run of clear bits is then free space, to the
//! word, so the sweep finds it without reading any object, live or dead.
//!
//! A word's highest bit stands for the lowest address. The sweep goes down the heap, and finding the
//! lowest set bit is the cheaper search on a small core.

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
    !0 >> position(at)
}

#[inline(always)]
fn has(bits: u32, at: Addr) -> bool {
    ((bits << position(at)) as i32) < 0
}

#[inline(always)]
fn stretch_start(at: Addr) -> Addr {
    Addr(at.0 & !(STRETCH - 1))
}

/// Clears words from the end of `words`, up to the first that is not `unchanged`, and gives that.
#[inline(always)]
fn take_last_unless(words: &mut &[AtomicU32], unchanged: u32) -> Option<u32> {
    loop {
        let last;
        (last, *words) = words.split_last()?;
        // Relaxed: nobody marks or reads marks during a sweep.
        let bits = last.load(Relaxed);
        store_unraced(last, 0, Relaxed);
        if bits != unchanged {
            return Some(bits);
        }
    }
}

/// How far below the end of its stretch the word ends that one `bit` stands for.
#[inline(always)]
fn bytes_below_top(bit: u32) -> u32 {
    if !cfg!(any(target_arch = "riscv32", target_arch = "riscv64")) || cfg!(target_feature = "zbb")
    {
        return bit.trailing_zeros() * WORD;
    }
    // These cores cannot count zeros. Each window of five bits in this number is different, so a
    // multiplication by a power of two gives a table's index.
    const DE_BRUIJN: u32 = 0x077C_B531;
    const BYTES: [u8; 32] = {
        let (mut table, mut zeros) = ([0; 32], 0);
        while zeros < 32 {
            table[(DE_BRUIJN << zeros >> 27) as usize] = (zeros * WORD) as u8;
            zeros += 1;
        }
        table
    };
    BYTES[(bit.wrapping_mul(DE_BRUIJN) >> 27) as usize].into()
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
        has(self.bits(at), at)
    }

    /// [`is_marked`](Self::is_marked), for a caller that goes on to read the object.
    #[inline(always)]
    pub fn is_marked_acquire(self, at: Addr) -> bool {
        // Acquire: pairs with `mark` and `set`.
        has(self.word(at).load(Acquire), at)
    }

    /// [`is_marked`](Self::is_marked), ordered with marking: if the word is not marked, its
    /// marker will see all that the caller has written.
    pub fn is_marked_by_now(self, at: Addr) -> bool {
        // AcqRel: pairs with `mark`.
        has(self.word(at).fetch_or(0, AcqRel), at)
    }

    /// Sets `bits` in the stretch that holds `at`. `true` if all were clear.
    #[inline(always)]
    fn claim(self, at: Addr, bits: u32) -> bool {
        // AcqRel: pairs with `next_object`, which then reads the object, with `is_marked_by_now`,
        // and with rival markers.
        self.word(at).fetch_or(bits, AcqRel) & bits == 0
    }

    /// Marks an object, and says whether this call was the first to. `None`, with nothing marked, if
    /// the object is longer than a stretch.
    #[inline(always)]
    pub fn mark_short(self, Span { start, end }: Span) -> Option<bool> {
        if (start.0 ^ end.0) < STRETCH {
            return Some(self.claim(start, from(start) ^ from(end)));
        } else if end - start > STRETCH {
            return None;
        }
        let is_first = self.claim(start, from(start));
        if is_first && position(end) != 0 {
            self.claim(end, !from(end));
        }
        Some(is_first)
    }

    /// Marks an object's first stretch. If this call was the first to, it gives the rest to mark.
    #[inline(always)]
    pub fn mark_start(self, object: Span) -> Option<Span> {
        let second = object.end.min(stretch_start(object.start) + STRETCH);
        let bits = from(object.start) & !(from(Addr(second.0 - WORD)) >> 1);
        self.claim(object.start, bits).then_some(Span { start: second, ..object })
    }

    /// Calls `visit` with each word of the bitmap that `span` touches, upwards, and its bits there.
    #[inline(always)]
    fn each(self, span: Span, mut visit: impl FnMut(&AtomicU32, u32)) {
        if span.is_empty() {
            return;
        }
        let last = Addr(span.end.0 - WORD);
        let touched = Span { start: stretch_start(span.start), end: stretch_start(last) + STRETCH };
        let (head, tail) = (from(span.start), !(from(last) >> 1));
        match self.words(touched) {
            [first, whole @ .., last] => {
                visit(first, head);
                whole.iter().for_each(|word| visit(word, !0));
                visit(last, tail);
            }
            only => only.iter().for_each(|word| visit(word, head & tail)),
        }
    }

    /// Marks all of `span`, in which no mutator writes a slot that a marker has yet to scan.
    #[inline(never)]
    pub fn set(self, span: Span) {
        // Release: pairs with `next_object`. A whole stretch needs no atomic update, though a
        // marker may be updating it.
        self.each(span, |word, bits| match bits {
            u32::MAX => word.store(bits, Release),
            _ => drop(word.fetch_or(bits, Release)),
        });
    }

    /// Marks all of `span`, which has slots to scan.
    #[inline(never)]
    pub fn set_before_scanning(self, span: Span) {
        // AcqRel: as in `mark`.
        self.each(span, |word, bits| _ = word.fetch_or(bits, AcqRel));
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
                return span.end.min(at + bits.leading_zeros() * WORD);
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

    /// Goes down over `span`, from a stretch's end to one's start, and clears its marks. It calls
    /// `visit` with each run of unmarked words that starts there. After `most` runs it stops at the
    /// next stretch. Gives where it has stopped, and the number of runs.
    ///
    /// `open` is the end of the run that reaches down to where it stands, or null.
    #[inline(always)]
    pub fn sweep(
        self,
        span: Span,
        open: &mut Addr,
        most: u32,
        mut visit: impl FnMut(Span),
    ) -> (Addr, u32) {
        let (mut words, mut end, mut runs) = (self.words(span), *open, 0);
        while runs <= most {
            let unchanged = if end == Addr::NULL { !0 } else { 0 };
            let Some(bits) = take_last_unless(&mut words, unchanged) else { break };
            let top = span.start.0 + (words.len() as u32 + 1) * STRETCH;
            // A bit is set here where a word's mark differs from that of the word above it.
            let mut edges = bits ^ (bits << 1 | u32::from(end == Addr::NULL));
            let take_edge = |edges: &mut u32| {
                let lowest = *edges & edges.wrapping_neg();
                *edges ^= lowest;
                Addr(top - bytes_below_top(lowest))
            };
            if end == Addr::NULL {
                end = take_edge(&mut edges);
            }
            while edges != 0 {
                visit(Span { start: take_edge(&mut edges), end });
                runs += 1;
                if edges == 0 {
                    end = Addr::NULL;
                    break;
                }
                end = take_edge(&mut edges);
            }
        }
        *open = end;
        (span.start + words.len() as u32 * STRETCH, runs)
    }
}
