//! The `critical-section` implementation: this core's interrupts off, and the other cores out.
//!
//! The port never uses it. The collector does only where it stands in for compare-and-swap.

use crate::{
    board::{Board, Interrupts, MAX_CORES},
    lock::CoreLock,
};

static LOCK: CoreLock = CoreLock::new();

const WAS_UNMASKED: u8 = 1;
const TOOK_LOCK: u8 = 2;

struct AllCores;
critical_section::set_impl!(AllCores);

// SAFETY: masking keeps out this core's handlers, and the lock the other cores. Both order memory.
// A nested section finds both done, and undoes neither.
unsafe impl critical_section::Impl for AllCores {
    unsafe fn acquire() -> u8 {
        let was_unmasked = Board::unmasked();
        Board::mask();
        let took_lock = MAX_CORES > 1 && LOCK.acquire();
        u8::from(was_unmasked) * WAS_UNMASKED + u8::from(took_lock) * TOOK_LOCK
    }

    unsafe fn release(state: u8) {
        if MAX_CORES > 1 && state & TOOK_LOCK != 0 {
            LOCK.release();
        }
        if state & WAS_UNMASKED != 0 {
            // SAFETY: interrupts were on before this section, so no other encloses it.
            unsafe { Board::unmask() };
        }
    }
}

/// Runs `body` with this core's interrupts masked. The other cores go on.
pub fn without_interrupts<T>(body: impl FnOnce() -> T) -> T {
    let was_unmasked = Board::unmasked();
    Board::mask();
    let result = body();
    if was_unmasked {
        // SAFETY: interrupts were on before, so no critical section encloses this call.
        unsafe { Board::unmask() };
    }
    result
}
