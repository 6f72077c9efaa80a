//! Safepoints: who uses the heap, and stopping them all.
//!
//! A thread announces that it runs and then looks for a stop request; a leader makes the request
//! and then looks for running threads. Each has a `SeqCst` fence between the two, so at least one
//! sees the other.

use super::gang::Help;
use crate::{
    base::{
        latch,
        lock::Lock,
        port::{Channel, Port, Straggler, ThreadId},
        sync::{AtomicBool, AtomicU8, AtomicUsize, Release, SeqCst, Solo, fence},
        time::between,
    },
    collectors::WORKERS,
    memory::{
        block::{Carver, footprint},
        context::Context,
    },
};
use core::{num::NonZeroUsize, time::Duration};

const PATIENCE: Duration = Duration::from_secs(1);
/// How often a waiting leader lends its priority again. A thread can give a loan back, or start to
/// run, just as the request is made.
const LOAN_PERIOD: Duration = Duration::from_millis(1);

const VACANT: u8 = 0;
/// Its mutator is gone but some of its scoped roots are not, so only that thread may sit here.
const RESERVED: u8 = 1;
/// Its thread will not touch the heap without looking for a stop request first.
const SAFE: u8 = 2;
const RUNNING: u8 = 3;

/// Whether a heap may have another thread to stop.
#[inline(always)]
fn is_shared() -> bool {
    WORKERS || latch::SHARING.is_set()
}

/// The place of one mutator or worker.
#[derive(Default)]
pub struct Seat {
    state: AtomicU8,
    /// It may have been lent a priority. Changes only under the roster's lock.
    has_borrowed: AtomicBool,
    /// These two change only under the roster's lock.
    thread: Solo<Option<NonZeroUsize>>,
    name: Solo<&'static str>,
}

impl Seat {
    fn is(&self, state: u8) -> bool {
        self.state.load(SeqCst) == state
    }

    /// The caller looks for a stop request next.
    fn announce(&self, state: u8) {
        // Release: pairs with `is`, and hands the thread's context to the pause.
        self.state.store(state, Release);
        fence(SeqCst);
    }
}

/// Why a thread got no seat.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Refusal {
    Full,
    AlreadySeated,
}

pub struct World {
    port: &'static dyn Port,
    /// The workers' seats, then one for each context.
    seats: &'static [Seat],
    contexts: &'static [Context],
    /// Contexts ever used. A pause looks at no others.
    high: AtomicUsize,
    attached: AtomicUsize,
    is_stopping: AtomicBool,
    roster: Lock<()>,
}

impl World {
    pub const fn footprint(mutators: usize, workers: usize) -> usize {
        footprint::<Seat>(mutators + workers) + footprint::<Context>(mutators)
    }

    pub fn new(
        block: &mut Carver,
        contexts: &'static [Context],
        workers: usize,
        port: &'static dyn Port,
    ) -> Self {
        Self {
            port,
            seats: block.defaults(workers + contexts.len()),
            contexts,
            high: AtomicUsize::new(0),
            attached: AtomicUsize::new(0),
            is_stopping: AtomicBool::new(false),
            roster: Lock::new(port, ()),
        }
    }

    fn workers(&self) -> usize {
        if WORKERS { self.seats.len() - self.contexts.len() } else { 0 }
    }

    pub fn max_mutators(&self) -> usize {
        self.contexts.len()
    }

    pub fn contexts(&self) -> &'static [Context] {
        self.contexts.get(..self.high.load(SeqCst)).unwrap_or_default()
    }

    fn others_running(&self, me: &Seat) -> impl Iterator<Item = &'static Seat> {
        let used = self.seats.iter().take(self.workers() + self.high.load(SeqCst));
        used.filter(move |&seat| !core::ptr::eq(seat, me) && seat.is(RUNNING))
    }

    pub fn mutators(&self) -> usize {
        self.attached.load(SeqCst)
    }

    pub fn is_any_mutator_running(&self) -> bool {
        self.seats.iter().skip(self.workers()).any(|seat| seat.is(RUNNING))
    }

    pub fn has_company(&self) -> bool {
        is_shared() && self.mutators() > 1
    }

    /// Whether no mutator is attached, or still on its way out.
    pub fn is_deserted(&self) -> bool {
        let _roster = self.roster.lock();
        self.mutators() == 0
    }

    /// Seats the calling thread as a mutator, safe.
    pub fn attach(&self) -> Result<(&'static Seat, &'static Context), Refusal> {
        let thread = Some(self.port.thread().0);
        let _roster = self.roster.lock();
        self.free_reserved_seats();
        let mut place = Err(Refusal::Full);
        for (at, seat) in self.seats.iter().enumerate().rev() {
            if seat.thread.get() == thread {
                place =
                    if seat.is(RESERVED) { Ok((at, seat)) } else { Err(Refusal::AlreadySeated) };
                break;
            } else if at >= self.workers() && seat.is(VACANT) {
                place = Ok((at, seat));
            }
        }
        let (index, seat) = place.map(|(at, seat)| (at - self.workers(), seat))?;
        let context = self.contexts.get(index).ok_or(Refusal::Full)?;
        seat.thread.set(thread);
        seat.name.set("unnamed");
        seat.state.store(SAFE, SeqCst);
        self.high.fetch_max(index + 1, SeqCst);
        self.attached.fetch_add(1, SeqCst);
        Ok((seat, context))
    }

    /// Frees the seats whose last scoped roots have been dropped. The caller holds the roster's lock.
    fn free_reserved_seats(&self) {
        for (seat, context) in self.seats.iter().skip(self.workers()).zip(self.contexts()) {
            if seat.is(RESERVED) && context.roots.is_whole() {
                context.return_roots();
                seat.thread.set(None);
                seat.state.store(VACANT, SeqCst);
            }
        }
    }

    /// Gives up a running mutator's seat. After this the heap may be gone.
    pub fn detach(&self, seat: &Seat, keeps_roots: bool) {
        let port = self.port;
        let roster = self.roster.lock();
        if !keeps_roots {
            seat.thread.set(None);
        }
        seat.announce(if keeps_roots { RESERVED } else { VACANT });
        self.attached.fetch_sub(1, SeqCst);
        let is_awaited = self.is_stopping();
        drop(roster);
        if is_awaited {
            port.wake(Channel::Safepoint);
        }
        port.restore_priority();
    }

    /// Seats the calling thread as a worker, safe.
    pub fn seat_worker(&self, index: usize) -> &'static Seat {
        let (seat, thread) = (&self.seats[index], self.port.thread());
        let _roster = self.roster.lock();
        seat.thread.set(Some(thread.0));
        seat.name.set("a worker");
        seat.state.store(SAFE, SeqCst);
        seat
    }

    pub fn set_name(&self, seat: &Seat, name: &'static str) {
        let _roster = self.roster.lock();
        seat.name.set(name);
    }

    #[inline]
    pub fn is_stopping(&self) -> bool {
        is_shared() && self.is_stopping.load(SeqCst)
    }

    /// From running to safe.
    #[inline(never)]
    pub fn leave(&self, seat: &Seat) {
        seat.announce(SAFE);
        if self.is_stopping() {
            self.port.wake(Channel::Safepoint);
        }
        self.port.restore_priority();
    }

    /// From safe, or running, to running with no pause pending. Meanwhile it helps with the pause.
    pub fn enter(&self, seat: &Seat, help: Help<'_>) {
        loop {
            seat.announce(RUNNING);
            if !self.is_stopping() {
                return;
            }
            self.leave(seat);
            self.lend_priority(seat);
            help.until(&|| !self.is_stopping());
        }
    }

    /// Stops all others, or returns `false` if another thread is already doing so.
    pub fn stop(&self, me: &Seat) -> bool {
        if !is_shared() {
            return true;
        }
        if self.is_stopping.compare_exchange(false, true, SeqCst, SeqCst).is_err() {
            return false;
        }
        fence(SeqCst);
        let is_stopped = || self.others_running(me).next().is_none();
        if is_stopped() {
            return true;
        }
        self.contexts().iter().for_each(|context| context.tlab.interrupt());
        let mut since = Some(self.port.now());
        while !is_stopped() {
            self.lend_priority(me);
            self.port.wait(Channel::Safepoint, Some(LOAN_PERIOD), &is_stopped);
            let patience = PATIENCE.as_nanos() as u64;
            if since.take_if(|since| between(*since, self.port.now()) >= patience).is_some() {
                self.report_stragglers(me);
            }
        }
        true
    }

    pub fn resume(&self) {
        if is_shared() {
            self.is_stopping.store(false, SeqCst);
            self.port.wake(Channel::Safepoint);
        }
    }

    /// Lends the caller's priority to every thread that it may have to wait for.
    #[inline(never)]
    pub fn lend_priority(&self, me: &Seat) {
        if !is_shared() {
            return;
        }
        let _roster = self.roster.lock();
        for seat in self.others_running(me) {
            let Some(thread) = seat.thread.get() else { continue };
            seat.has_borrowed.store(true, SeqCst);
            // SAFETY: the thread is running, and cannot give up its seat while we hold the lock.
            unsafe { self.port.lend_priority(ThreadId(thread)) };
        }
    }

    /// Has a running thread give back any priority, unless a pause waits for it: it must then keep
    /// the priority until it [leaves](Self::leave), or be starved until the leader's next loan.
    #[inline(never)]
    pub fn restore_priority(&self, me: &Seat) {
        if !is_shared() {
            return;
        }
        if me.has_borrowed.load(SeqCst) {
            let _roster = self.roster.lock();
            if !self.is_stopping() {
                me.has_borrowed.store(false, SeqCst);
                self.port.restore_priority();
            }
        }
    }

    #[cold]
    fn report_stragglers(&self, me: &Seat) {
        for seat in self.others_running(me) {
            let roster = self.roster.lock();
            let (name, thread) = (seat.name.get(), seat.thread.get());
            drop(roster);
            if let Some(thread) = thread.map(ThreadId) {
                self.port.report_straggler(&Straggler { name, thread });
            }
        }
    }
}
