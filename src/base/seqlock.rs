//! Sequence locks, for values of several words that must be read and written whole.
//!
//! A reader takes no lock unless a writer gets in its way. The locks are static tables, chosen by
//! address, so a value needs no room for one and the heap sees no read-modify-write. They also
//! serve as plain locks, wherever else an object would need one.

use super::{
    port::Port,
    sync::{Acquire, AtomicUsize, Relaxed, Release, fence},
};

/// Odd while it is held. Each write adds two, so a reader would have to sleep through 2^31 writes
/// to be misled.
#[cfg_attr(target_pointer_width = "64", repr(align(64)))]
pub struct SeqLock(AtomicUsize);

/// Few on a small machine, which has few cores and no cache lines to keep apart.
const COUNT: usize = if cfg!(loom) {
    1
} else if usize::BITS > 32 {
    61
} else {
    4
};

#[cfg(not(loom))]
static VALUES: [SeqLock; COUNT] = [const { SeqLock(AtomicUsize::new(0)) }; _];
#[cfg(not(loom))]
static HEADERS: [SeqLock; COUNT] = [const { SeqLock(AtomicUsize::new(0)) }; _];

#[cfg(loom)]
loom::lazy_static! {
    static ref VALUES: [SeqLock; COUNT] = [SeqLock(AtomicUsize::new(0))];
    static ref HEADERS: [SeqLock; COUNT] = [SeqLock(AtomicUsize::new(0))];
}

impl SeqLock {
    /// The lock for the values in the object at `address`, for as long as the object stays there.
    #[inline(always)]
    pub fn of(address: u32) -> &'static Self {
        &VALUES[(address / 8) as usize % COUNT]
    }

    /// The lock for the header of the object at `address`. A barrier may take this under a lock for
    /// values, and so no lock may be taken under this one.
    #[inline(always)]
    pub fn of_header(address: u32) -> &'static Self {
        &HEADERS[(address / 8) as usize % COUNT]
    }

    /// `load` may see half of a write, so it must only gather words. It is then called again.
    #[inline(always)]
    pub fn read<T>(&self, port: &'static dyn Port, load: impl Fn() -> T) -> T {
        let mut held = None;
        loop {
            // Acquire: pairs with the store in `drop`.
            let before = self.0.load(Acquire);
            let value = load();
            // Acquire: pairs with the fence in `lock`, if `load` saw any of that writer's stores.
            fence(Acquire);
            if held.is_some() || self.0.load(Relaxed) == before & !1 {
                return value;
            }
            held = Some(self.lock(port));
        }
    }

    /// Like any lock of the collector's, it is held inside the port's critical section.
    #[inline(never)]
    pub fn lock(&self, port: &'static dyn Port) -> Held<'_> {
        let (token, mut attempt) = (port.enter_critical(), 0u32);
        let take = |count: usize| count.is_multiple_of(2).then_some(count | 1);
        // Acquire: pairs with the store in `drop`. Relaxed: a failure orders nothing.
        while self.0.fetch_update(Acquire, Relaxed, take).is_err() {
            port.relax(attempt);
            attempt = attempt.saturating_add(1);
        }
        // Release: pairs with the fence in `read`.
        fence(Release);
        Held { lock: self, port, token }
    }
}

pub struct Held<'a> {
    lock: &'a SeqLock,
    port: &'static dyn Port,
    token: usize,
}

impl Drop for Held<'_> {
    #[inline(never)]
    fn drop(&mut self) {
        let count = &self.lock.0;
        // Relaxed: only the holder writes it. Release: pairs with `read` and `lock`.
        count.store(count.load(Relaxed).wrapping_add(1), Release);
        // SAFETY: `lock` got the token on this thread, and guards are dropped innermost first.
        unsafe { self.port.leave_critical(self.token) }
    }
}
