//! Whether a mutator shares its heap, so that one which is alone takes no lock.
//!
//! When a second mutator attaches, the first may be half-way through an access for which it took no
//! lock. So the newcomer only *tells* it. The first *answers* at its next such access or safepoint,
//! and the newcomer waits for that answer before its own first access that needs a lock.

use super::tlab::Tlab;
use crate::base::{
    port::{Channel, Port, Straggler, ThreadId},
    sync::{AtomicU8, Relaxed, SeqCst, ThreadCell},
    time::between,
    waiters::{self, Listed},
};
use core::time::Duration;

/// How long a thread waits for a mutator before it reports that one.
pub const PATIENCE: Duration = Duration::from_secs(1);
/// How often a waiting newcomer looks for the answer. Nothing wakes it.
const WAIT_PERIOD: Duration = Duration::from_micros(200);

const ALONE: u8 = 0;
/// The others have left, and the mutator has yet to notice.
const DESERTED: u8 = 1;
/// Another has attached, and the mutator has yet to answer. The states above this are answers.
const TOLD: u8 = 2;

/// What a mutator is about to lock. It is then in no unlocked access to that, nor to anything
/// before it in this list. A collection holds values, so an answer for those says nothing of it.
#[derive(Clone, Copy)]
#[repr(u8)]
pub enum Shared {
    Values = TOLD + 1,
    Collections,
}

/// The full answer.
const AWARE: u8 = Shared::Collections as u8;

/// What one mutator knows of the others. They change it only under the thread list's lock.
#[derive(Default)]
pub struct Company {
    state: AtomicU8,
    /// The mutator that was alone before this one came, until it has answered in full.
    awaited: ThreadCell<Option<Other>>,
}

/// Another mutator, and what it takes to hurry it.
#[derive(Clone, Copy)]
pub struct Other {
    pub company: &'static Company,
    pub tlab: &'static Tlab,
    pub thread: ThreadId,
}

impl Company {
    /// For a mutator that is attaching, before it meets the others.
    pub fn begin(&self, is_alone: bool) {
        self.state.store(if is_alone { ALONE } else { AWARE }, SeqCst);
        self.awaited.set(None);
    }

    /// Has an attaching mutator wait for `other`, if that has yet to answer. One that `was_alone`
    /// is told first.
    pub fn meet(&self, other: Other, was_alone: bool) {
        if was_alone {
            other.company.state.store(TOLD, SeqCst);
        }
        if !other.company.has_answered(Shared::Collections) {
            self.awaited.set(Some(other));
        }
    }

    /// Says that every other mutator has detached.
    pub fn desert(&self) {
        self.state.store(DESERTED, SeqCst);
    }

    /// Says that the mutator is in no unlocked access to `what`, and gives its new state.
    pub fn answer(&self, what: Shared) -> u8 {
        let answer = what as u8;
        let next = |state| match state {
            DESERTED => Some(ALONE),
            _ => (TOLD..answer).contains(&state).then_some(answer),
        };
        let (Ok(before) | Err(before)) = self.state.fetch_update(SeqCst, SeqCst, next);
        next(before).unwrap_or(before)
    }

    /// Ends all waits for a mutator that detaches.
    pub fn end(&self) {
        self.state.store(AWARE, SeqCst);
    }

    fn has_answered(&self, what: Shared) -> bool {
        self.state.load(SeqCst) >= what as u8
    }

    /// `false` only if the mutator needs no lock. Otherwise ask [`heed`](Self::heed).
    #[inline(always)]
    pub fn is_likely(&self) -> bool {
        // Relaxed: a stale `ALONE` only delays the answer, which the newcomer waits for. A mutator
        // that was stopped when it was told has since passed the fence in `announce`.
        self.state.load(Relaxed) != ALONE
    }

    /// Whether this access to `what` needs its lock. If so, every other mutator takes that too.
    #[cold]
    #[inline(never)]
    pub fn heed(&self, what: Shared, port: &'static dyn Port) -> bool {
        if self.answer(what) == ALONE {
            return false;
        }
        if let Some(other) = self.awaited.get() {
            if !other.company.has_answered(what) {
                waiters::while_listed(port, &|_| false, &mut |me| {
                    other.await_answer(what, port, me)
                });
            }
            if other.company.has_answered(Shared::Collections) {
                self.awaited.set(None);
            }
        }
        true
    }
}

impl Other {
    fn await_answer(self, what: Shared, port: &dyn Port, me: &Listed<'_>) {
        let Self { company, tlab, thread } = self;
        let mut since = Some(port.now());
        while !company.has_answered(what) {
            // A thread that waits, in this heap or another, is in no access. It may be waiting for
            // this one, so answer for it.
            if me.is_waiting(thread) {
                company.answer(Shared::Collections);
            }
            tlab.interrupt();
            port.wait(Channel::Safepoint, Some(WAIT_PERIOD), &|| company.has_answered(what));
            let patience = PATIENCE.as_nanos() as u64;
            if since.take_if(|since| between(*since, port.now()) >= patience).is_some() {
                port.report_straggler(&Straggler { name: "unnamed", thread });
            }
        }
    }
}
