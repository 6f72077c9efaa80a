//! The board's clock, with one jump.

use core::{
    num::NonZeroUsize,
    sync::atomic::{AtomicUsize, Ordering::SeqCst},
};
use g1gc::{
    Config,
    port::{Port, ThreadId},
};

const HOUR: u64 = 3_600_000_000_000;

static READINGS: AtomicUsize = AtomicUsize::new(0);
static LAST_BEFORE_JUMP: AtomicUsize = AtomicUsize::new(usize::MAX);

/// Has the clock jump by an hour after so many readings.
pub fn jump_at(readings: usize, config: Config) -> Config {
    LAST_BEFORE_JUMP.store(readings, SeqCst);
    config
}

pub struct JumpyPort;

// SAFETY: there is one thread, and no method unwinds or uses the heap.
unsafe impl Port for JumpyPort {
    fn now(&self) -> u64 {
        let has_jumped = READINGS.fetch_add(1, SeqCst) >= LAST_BEFORE_JUMP.load(SeqCst);
        g1gc_boards::now() + if has_jumped { HOUR } else { 0 }
    }

    fn thread(&self) -> ThreadId {
        ThreadId(NonZeroUsize::MIN)
    }
}
