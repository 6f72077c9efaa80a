//! The thread-local allocation buffer (TLAB): the span through which one mutator bumps a pointer.

use super::addr::{Addr, Span};
use crate::base::sync::{AtomicU32, Relaxed, SeqCst, ThreadCell, fence};

/// A limit that sends the next allocation and the next poll down the slow path.
const INTERRUPTED: u32 = 0;

// The C header reads the first three fields.
#[repr(C)]
pub struct Tlab {
    top: ThreadCell<Addr>,
    /// `end`, unless interrupted: so one comparison is both the bump check and the safepoint poll.
    limit: AtomicU32,
    /// Where it starts if it lies in eden, whose slots need no card; or else the highest address.
    young_from: ThreadCell<Addr>,
    end: ThreadCell<Addr>,
}

impl Default for Tlab {
    fn default() -> Self {
        let [top, young_from, end] = [Addr::NULL, Addr::MAX, Addr::NULL].map(ThreadCell::new);
        Self { top, limit: AtomicU32::new(INTERRUPTED), young_from, end }
    }
}

impl Tlab {
    /// The allocation fast path.
    #[inline(always)]
    pub fn bump(&self, bytes: u32) -> Option<Addr> {
        let at = self.top.get();
        // This cannot overflow: the sum of two `u32`s fits a 64-bit word, and a 32-bit machine has
        // no heap so large.
        let end = at.0 as usize + bytes as usize;
        // Relaxed: an interruption need only be seen soon; the slow path reads why.
        (end <= self.limit.load(Relaxed) as usize).then(|| {
            self.top.set(Addr(end as u32));
            at
        })
    }

    /// Allocates `bytes` that the TLAB has room for, even if it is interrupted.
    #[inline(always)]
    pub fn take(&self, bytes: u32) -> Addr {
        debug_assert!(self.rest().bytes() >= bytes);
        self.top.replace(self.top.get() + bytes)
    }

    /// Takes back `span` if it is the last that was allocated.
    #[cfg(feature = "raw")]
    pub fn take_back(&self, span: Span) -> bool {
        let is_last = span.end == self.top.get();
        if is_last {
            self.top.set(span.start);
        }
        is_last
    }

    #[inline(always)]
    pub fn rest(&self) -> Span {
        Span { start: self.top.get(), end: self.end.get() }
    }

    /// The part in which the C header's inline store needs no barrier for a null slot.
    #[cfg(loom)]
    pub fn young(&self) -> core::ops::Range<Addr> {
        self.young_from.get()..self.top.get()
    }

    /// Gives up the buffer. The fast path stays shut until [`reopen`](Self::reopen).
    pub fn clear(&self) {
        // Relaxed: another thread would write the same.
        self.limit.store(INTERRUPTED, Relaxed);
        self.place(Span::default(), 0);
        self.young_from.set(Addr::MAX);
    }

    /// [`move_to`](Self::move_to) for a `buffer` in eden.
    pub fn move_to_eden(&self, buffer: Span) {
        self.move_to(buffer, 0);
        self.young_from.set(buffer.start);
    }

    /// Moves to `buffer`, takes its first `bytes`, and leaves the fast path as open as it was.
    #[inline(always)]
    pub fn move_to(&self, buffer: Span, bytes: u32) {
        self.place(buffer, bytes);
        // Relaxed: the swap cannot miss an interruption, and the slow path reads why.
        if self.limit.swap(buffer.end.0, Relaxed) == INTERRUPTED {
            self.interrupt();
        }
    }

    #[inline(always)]
    fn place(&self, buffer: Span, taken: u32) {
        self.top.set(buffer.start + taken);
        self.end.set(buffer.end);
    }

    /// Sends the owner's next allocation or poll down the slow path. Any thread may call this.
    #[inline(always)]
    pub fn interrupt(&self) {
        self.limit.store(INTERRUPTED, SeqCst);
    }

    #[inline(always)]
    pub fn is_interrupted(&self) -> bool {
        // Relaxed: as in `bump`.
        self.limit.load(Relaxed) == INTERRUPTED
    }

    /// Reopens the fast paths. This may overwrite an interruption, so the caller must look for a
    /// stop request afterwards.
    pub fn reopen(&self) {
        // Relaxed: the fence pairs with the one in `Safepoints::stop`. Either the caller sees the
        // request, or the leader's interruption comes after this store.
        self.limit.store(self.end.get().0.max(INTERRUPTED + 1), Relaxed);
        fence(SeqCst);
    }
}
