//! Cache hints. They change no result.

/// Whether [`prefetch`] does anything here. Where it does not, no time goes into looking ahead, and
/// the loops are those that suit a small core.
pub const PREFETCHES: bool = cfg!(all(target_arch = "x86_64", target_feature = "sse", not(loom)));

#[inline(always)]
pub fn prefetch<T>(_address: *const T) {
    #[cfg(all(target_arch = "x86_64", target_feature = "sse"))]
    // SAFETY: SSE is present, and a prefetch reads nothing, whatever the address.
    unsafe {
        core::arch::x86_64::_mm_prefetch::<{ core::arch::x86_64::_MM_HINT_T0 }>(_address.cast());
    }
}

const DEPTH: usize = if PREFETCHES { 16 } else { 0 };

/// Holds items back for a few turns, so that a prefetch has time to land.
pub struct Delay<T> {
    items: [Option<T>; DEPTH],
    turn: usize,
    held: usize,
}

impl<T> Default for Delay<T> {
    fn default() -> Self {
        Self { items: [const { None }; DEPTH], turn: 0, held: 0 }
    }
}

impl<T> Delay<T> {
    /// Takes `item` in, and gives out the one whose turn has come.
    #[inline(always)]
    pub fn pass(&mut self, item: T) -> Option<T> {
        if !PREFETCHES {
            return Some(item);
        }
        self.turn = self.turn.wrapping_add(1);
        let due = self.place(self.turn).replace(item);
        self.held += usize::from(due.is_none());
        due
    }

    /// The oldest item.
    #[inline(always)]
    pub fn pop(&mut self) -> Option<T> {
        self.held = self.held.checked_sub(1).filter(|_| PREFETCHES)?;
        self.place(self.turn.wrapping_sub(self.held)).take()
    }

    #[inline(always)]
    fn place(&mut self, turn: usize) -> &mut Option<T> {
        &mut self.items[turn & DEPTH.wrapping_sub(1)]
    }
}
