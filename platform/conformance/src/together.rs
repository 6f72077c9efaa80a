//! Checks on two threads.

use crate::{Beside, Verdict, ensure};
use core::{sync::atomic::Ordering::SeqCst, time::Duration};
use g1gc::port::{Channel, Port};
use portable_atomic::{AtomicBool, AtomicU32, AtomicUsize};

const ROUNDS: u32 = 200;
/// A wait this long was ended by its time-out, not by a wake.
const PATIENCE: Duration = Duration::from_secs(30);

pub fn identities(port: &dyn Port, beside: Beside<'_>) -> Verdict {
    let (own, other) = (port.thread(), AtomicUsize::new(0));
    beside(&|| other.store(port.thread().0.get(), SeqCst), &|| ());
    ensure(other.load(SeqCst) != 0, "the second thread never ran")?;
    ensure(other.load(SeqCst) != own.0.get(), "thread() is the same on two threads")
}

/// The threads take turns, each sleeping until the other wakes it.
pub fn wakes(port: &dyn Port, beside: Beside<'_>) -> Verdict {
    for channel in [Channel::Safepoint, Channel::Work] {
        let (turn, was_missed) = (AtomicU32::new(0), AtomicBool::new(false));
        let play = |first: u32| {
            for own in (first..ROUNDS).step_by(2) {
                let is_ready = || turn.load(SeqCst) == own || was_missed.load(SeqCst);
                let start = port.now();
                while !is_ready() {
                    port.wait(channel, Some(PATIENCE), &is_ready);
                    if Duration::from_nanos(port.now().wrapping_sub(start)) >= PATIENCE {
                        was_missed.store(true, SeqCst);
                    }
                }
                turn.store(own + 1, SeqCst);
                port.wake(channel);
            }
        };
        beside(&|| play(1), &|| play(0));
        ensure(!was_missed.load(SeqCst), "wait() missed a wake(), or kept the waker from running")?;
    }
    Ok(())
}

/// Takes a lock as the collector does. A short sleep between turns lets a thread of higher priority
/// arrive while the other is inside.
pub fn lock(port: &dyn Port, beside: Beside<'_>) -> Verdict {
    const SLEEPS: u32 = 20;
    let (is_held, is_stuck) = (AtomicBool::new(false), AtomicBool::new(false));
    let visit = || {
        let (token, start) = (port.enter_critical(), port.now());
        let mut attempt = 0u32;
        while is_held.swap(true, SeqCst) && !is_stuck.load(SeqCst) {
            port.relax(attempt);
            attempt = attempt.saturating_add(1);
            if Duration::from_nanos(port.now().wrapping_sub(start)) >= PATIENCE {
                is_stuck.store(true, SeqCst);
            }
        }
        (0..100).for_each(|_| core::hint::spin_loop());
        is_held.store(false, SeqCst);
        // SAFETY: the token is from this thread's innermost section.
        unsafe { port.leave_critical(token) };
    };
    // Each thread in turn is the one that sleeps, since either may have the higher priority.
    for other_sleeps in [false, true] {
        let is_over = AtomicBool::new(false);
        let part = |sleeps: bool| {
            if sleeps {
                for _ in 0..SLEEPS {
                    port.wait(Channel::Work, Some(Duration::from_micros(50)), &|| false);
                    visit();
                }
                is_over.store(true, SeqCst);
            } else {
                (0..100 * ROUNDS).take_while(|_| !is_over.load(SeqCst)).for_each(|_| visit());
            }
        };
        beside(&|| part(other_sleeps), &|| part(!other_sleeps));
    }
    ensure(!is_stuck.load(SeqCst), "neither enter_critical() nor relax() lets a lock's holder run")
}
