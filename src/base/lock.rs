//! Two kinds of mutual exclusion: one to wait for briefly, one never to wait for.

use super::port::Port;
use core::{
    cell::UnsafeCell,
    ops::{Deref, DerefMut},
};
use raw::{Raw, RawGuard};

#[cfg(not(loom))]
mod raw {
    pub type Raw = spin::mutex::SpinMutex<()>;
    pub type RawGuard<'a> = spin::mutex::SpinMutexGuard<'a, ()>;

    pub fn try_lock(raw: &Raw) -> Option<RawGuard<'_>> {
        raw.try_lock()
    }

    #[inline(always)]
    pub fn lock<'a>(raw: &'a Raw, port: &dyn super::Port) -> RawGuard<'a> {
        raw.try_lock().unwrap_or_else(|| contend(raw, port))
    }

    #[cold]
    #[inline(never)]
    fn contend<'a>(raw: &'a Raw, port: &dyn super::Port) -> RawGuard<'a> {
        let mut attempt = 0u32;
        loop {
            if let Some(guard) = raw.try_lock() {
                return guard;
            }
            port.relax(attempt);
            attempt = attempt.saturating_add(1);
        }
    }
}

#[cfg(loom)]
mod raw {
    pub type Raw = loom::sync::Mutex<()>;
    pub type RawGuard<'a> = loom::sync::MutexGuard<'a, ()>;

    pub fn try_lock(raw: &Raw) -> Option<RawGuard<'_>> {
        raw.try_lock().ok()
    }

    pub fn lock<'a>(raw: &'a Raw, _: &dyn super::Port) -> RawGuard<'a> {
        raw.lock().expect("no model panics under a lock")
    }
}

/// Whether a heap can have two threads attached at a time. If not, its locks do nothing: attaching
/// and detaching hand all of its state from one thread to the next.
#[derive(Clone, Copy)]
pub struct Sharing(Option<&'static dyn Port>);

impl Sharing {
    pub fn new(port: &'static dyn Port, threads: usize) -> Self {
        Self((threads > 1).then_some(port))
    }
}

/// A spin lock for a few hundred instructions, held inside the port's critical section so that a
/// waiter cannot preempt the holder.
pub struct Lock<T> {
    gate: Gate,
    value: UnsafeCell<T>,
}

// SAFETY: `value` is reached only through a guard, and the gate admits one at a time.
unsafe impl<T: Send> Sync for Lock<T> {}

impl<T> Lock<T> {
    pub fn new(port: &'static dyn Port, value: T) -> Self {
        Self::between(Sharing(Some(port)), value)
    }

    /// A lock that only a heap's attached threads take.
    pub fn between(Sharing(port): Sharing, value: T) -> Self {
        Self { gate: Gate { port, raw: Raw::new(()) }, value: UnsafeCell::new(value) }
    }

    pub fn is_shared(&self) -> bool {
        self.gate.port.is_some()
    }

    #[inline(always)]
    pub fn lock(&self) -> Guard<'_, T, Option<Inside<'_>>> {
        Guard { _proof: self.gate.enter(), value: &self.value }
    }
}

/// The part of a lock that is not generic, so that a firmware holds its code once.
struct Gate {
    port: Option<&'static dyn Port>,
    raw: Raw,
}

pub struct Inside<'a> {
    gate: &'a Gate,
    #[cfg(loom)]
    held: Option<RawGuard<'a>>,
    token: usize,
}

impl Gate {
    #[inline(always)]
    fn enter(&self) -> Option<Inside<'_>> {
        Some(self.enter_through(self.port?))
    }

    #[inline(never)]
    fn enter_through(&self, port: &dyn Port) -> Inside<'_> {
        let token = port.enter_critical();
        let held = raw::lock(&self.raw, port);
        // Forget the guard and unlock by hand, so that `Inside` is two words and travels in
        // registers.
        #[cfg(not(loom))]
        core::mem::forget(held);
        Inside {
            gate: self,
            #[cfg(loom)]
            held: Some(held),
            token,
        }
    }
}

impl Drop for Inside<'_> {
    #[inline(never)]
    fn drop(&mut self) {
        // Read the port first: a closing heap may be freed the moment the lock is released.
        let Some(port) = self.gate.port else { return };
        #[cfg(loom)]
        drop(self.held.take());
        // SAFETY: `enter` locked it and forgot the guard.
        #[cfg(not(loom))]
        unsafe {
            self.gate.raw.force_unlock();
        }
        // SAFETY: `enter` got the token on this thread, and guards are dropped innermost first.
        unsafe { port.leave_critical(self.token) }
    }
}

/// A lock for long jobs, which nobody waits for: a thread that finds it taken does something else.
///
/// A try-lock that pauses take is never held across a safepoint, so a pause always finds it free.
pub struct TryLock<T> {
    raw: Raw,
    value: UnsafeCell<T>,
}

// SAFETY: `value` is reached only through a guard, and `raw` admits one at a time.
unsafe impl<T: Send> Sync for TryLock<T> {}

pub type Held<'a, T> = Guard<'a, T, RawGuard<'a>>;

impl<T> TryLock<T> {
    #[inline(always)]
    pub fn new(value: T) -> Self {
        Self { raw: Raw::new(()), value: UnsafeCell::new(value) }
    }

    pub fn try_take(&self) -> Option<Held<'_, T>> {
        raw::try_lock(&self.raw).map(|_proof| Guard { _proof, value: &self.value })
    }

    /// Takes a try-lock that nobody else can hold, as in a pause.
    pub fn take(&self) -> Held<'_, T> {
        let Some(held) = self.try_take() else { panic!("a try-lock was held across a safepoint") };
        held
    }
}

/// Proves that its holder alone can reach the value.
pub struct Guard<'a, T, Proof> {
    _proof: Proof,
    value: &'a UnsafeCell<T>,
}

impl<T, Proof> Deref for Guard<'_, T, Proof> {
    type Target = T;

    fn deref(&self) -> &T {
        // SAFETY: no other guard for this value exists.
        unsafe { &*self.value.get() }
    }
}

impl<T, Proof> DerefMut for Guard<'_, T, Proof> {
    fn deref_mut(&mut self) -> &mut T {
        // SAFETY: no other guard for this value exists.
        unsafe { &mut *self.value.get() }
    }
}
