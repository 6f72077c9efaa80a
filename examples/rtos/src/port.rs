//! The whole port, for a Cortex-M whose tasks are interrupt handlers or share thread mode.

use core::num::NonZeroUsize;
use cortex_m::peripheral::SCB;
use g1gc::port::{Port, ThreadId};

/// For a firmware on one core in which one mutator is attached at a time, so that nobody ever
/// waits.
///
/// Each core counts its own exceptions. With two, a thread's identity needs the core's number too.
#[derive(Clone, Copy, Debug)]
pub struct NestedPort;

// SAFETY: a thread is an exception number. There is one core, and no handler preempts itself, so
// two contexts that are active at once have different ones. There are no workers, and memory is
// always there.
unsafe impl Port for NestedPort {
    fn now(&self) -> u64 {
        g1gc_boards::now()
    }

    fn thread(&self) -> ThreadId {
        const ACTIVE_VECTOR: u32 = 0x1ff;
        // SAFETY: reading this register has no effect.
        let number = unsafe { (*SCB::PTR).icsr.read() } & ACTIVE_VECTOR;
        ThreadId(NonZeroUsize::MIN.saturating_add(number as usize))
    }
}
