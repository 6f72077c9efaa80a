//! Cache hints. They change no result.

/// Whether [`prefetch`] does anything here. Where it does not, no time goes into looking ahead.
pub const PREFETCHES: bool = cfg!(all(target_arch = "x86_64", target_feature = "sse", not(loom)));

#[inline(always)]
pub fn prefetch<T>(_address: *const T) {
    #[cfg(all(target_arch = "x86_64", target_feature = "sse"))]
    // SAFETY: SSE is present, and a prefetch reads nothing, whatever the address.
    unsafe {
        core::arch::x86_64::_mm_prefetch::<{ core::arch::x86_64::_MM_HINT_T0 }>(_address.cast());
    }
}

/// Holds items back for a few turns, so that a prefetch has time to land.
pub struct Delay<T>(heapless::Deque<T, { if PREFETCHES { 8 } else { 1 } }>);

impl<T> Delay<T> {
    pub const fn new() -> Self {
        Self(heapless::Deque::new())
    }

    /// Takes `item` in, and gives out the one whose turn has come.
    #[inline(always)]
    pub fn pass(&mut self, item: T) -> Option<T> {
        if !PREFETCHES {
            return Some(item);
        }
        let due = if self.0.is_full() { self.0.pop_front() } else { None };
        self.0.push_back(item).err().or(due)
    }

    #[inline(always)]
    pub fn pop(&mut self) -> Option<T> {
        if PREFETCHES { self.0.pop_front() } else { None }
    }
}
