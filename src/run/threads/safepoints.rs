//! Safepoints: who uses the heap, and stopping them all.
//!
//! A thread announces that it runs and then looks for a stop request; a leader makes the request
//! and then looks for running threads. Each has a `SeqCst` fence between the two, so at least one
//! sees the other.

use super::gang::Help;
use crate::{
    base::{
        feature,
        lock::Lock,
        port::{Channel, Port, Straggler, ThreadId},
        sync::{AtomicBool, AtomicU8, AtomicUsize, Release, SeqCst, ThreadCell, fence},
        time::between,
        waiters::{self, Listed},
    },
    heap::{
        block::{BumpAllocator, footprint},
        company::{Other, PATIENCE, Shared},
        locals::ThreadLocals,
    },
    trace::WORKERS,
};
use core::{num::NonZeroUsize, time::Duration};

/// How often a waiting leader lends its priority again. A thread can give a loan back, or start to
/// run, just as the request is made.
const LOAN_PERIOD: Duration = Duration::from_millis(1);

const VACANT: u8 = 0;
/// The mutator has detached, and scoped roots remain for which there was no estate. So only the same
/// thread may reuse this state.
const RESERVED: u8 = 1;
/// The thread will not touch the heap without looking for a stop request first.
const SAFE: u8 = 2;
const RUNNING: u8 = 3;

/// Whether a heap may have another thread to stop.
#[inline(always)]
fn is_shared() -> bool {
    WORKERS || feature::SHARING.is_set()
}

/// Whether mutators keep track of each other. In a model they always take their locks.
#[inline(always)]
fn has_companies() -> bool {
    !cfg!(loom) && feature::SHARING.is_set()
}

/// The safepoint state of one mutator or worker.
#[derive(Default)]
pub struct ThreadState {
    state: AtomicU8,
    /// Whether the thread may have been lent a priority. Changes only under the thread list's lock.
    has_borrowed: AtomicBool,
    /// Whether its last request for a pause was withdrawn. Only the thread itself uses this.
    is_deadlocked: ThreadCell<bool>,
    /// These two change only under the thread list's lock.
    thread: ThreadCell<Option<NonZeroUsize>>,
    name: ThreadCell<&'static str>,
}

impl ThreadState {
    fn is(&self, state: u8) -> bool {
        self.state.load(SeqCst) == state
    }

    #[inline]
    pub fn has_borrowed(&self) -> bool {
        is_shared() && self.has_borrowed.load(SeqCst)
    }

    /// After [`Safepoints::stop`] gave `false`: whether trying again would be in vain, because a
    /// thread that has to stop waits for this one in another heap.
    #[inline]
    pub fn is_deadlocked(&self) -> bool {
        has_companies() && self.is_deadlocked.get()
    }

    /// Publishes the thread's new state. The caller must look for a stop request next.
    fn announce(&self, state: u8) {
        // Release: pairs with `is`, and hands the thread's `ThreadLocals` to the pause.
        self.state.store(state, Release);
        fence(SeqCst);
    }
}

/// Why a thread got no thread state.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Refusal {
    Full,
    AlreadyAttached,
}

pub struct Safepoints {
    port: &'static dyn Port,
    /// The workers' states, then one for each entry of `all_locals`.
    thread_states: &'static [ThreadState],
    all_locals: &'static [ThreadLocals],
    /// How many entries of `all_locals` have ever been used. A pause looks at no others.
    high: AtomicUsize,
    attached: AtomicUsize,
    is_stopping: AtomicBool,
    thread_list: Lock<()>,
}

impl Safepoints {
    pub const fn footprint(mutators: usize, workers: usize) -> usize {
        footprint::<ThreadState>(mutators + workers) + footprint::<ThreadLocals>(mutators)
    }

    pub fn new(
        block: &mut BumpAllocator,
        all_locals: &'static [ThreadLocals],
        workers: usize,
        port: &'static dyn Port,
    ) -> Self {
        Self {
            port,
            thread_states: block.defaults(workers + all_locals.len()),
            all_locals,
            high: AtomicUsize::new(0),
            attached: AtomicUsize::new(0),
            is_stopping: AtomicBool::new(false),
            thread_list: Lock::new(port, ()),
        }
    }

    fn workers(&self) -> usize {
        if WORKERS { self.thread_states.len() - self.all_locals.len() } else { 0 }
    }

    pub fn max_mutators(&self) -> usize {
        self.all_locals.len()
    }

    pub fn all_locals(&self) -> &'static [ThreadLocals] {
        self.all_locals.get(..self.high.load(SeqCst)).unwrap_or_default()
    }

    /// The running threads but `me`, with their places in `thread_states`.
    fn others_running(
        &self,
        me: &ThreadState,
    ) -> impl Iterator<Item = (usize, &'static ThreadState)> {
        let used = self.thread_states.iter().take(self.workers() + self.high.load(SeqCst));
        used.enumerate().filter(move |&(_, thread_state)| {
            !core::ptr::eq(thread_state, me) && thread_state.is(RUNNING)
        })
    }

    pub fn mutators(&self) -> usize {
        self.attached.load(SeqCst)
    }

    pub fn is_any_mutator_running(&self) -> bool {
        self.thread_states.iter().skip(self.workers()).any(|thread_state| thread_state.is(RUNNING))
    }

    pub fn has_company(&self) -> bool {
        is_shared() && self.mutators() > 1
    }

    /// Whether no mutator is attached, or still on its way out.
    pub fn is_deserted(&self) -> bool {
        let _thread_list = self.thread_list.lock();
        self.mutators() == 0
    }

    /// Attaches the calling thread as a mutator, in the safe state.
    pub fn attach(&self) -> Result<(&'static ThreadState, &'static ThreadLocals), Refusal> {
        let thread = Some(self.port.thread().0);
        let _thread_list = self.thread_list.lock();
        self.free_reserved_states();
        let mut place = Err(Refusal::Full);
        for (at, thread_state) in self.thread_states.iter().enumerate().rev() {
            if thread_state.thread.get() == thread {
                place = if thread_state.is(RESERVED) {
                    Ok((at, thread_state))
                } else {
                    Err(Refusal::AlreadyAttached)
                };
                break;
            } else if at >= self.workers() && thread_state.is(VACANT) {
                place = Ok((at, thread_state));
            }
        }
        let (index, thread_state) =
            place.map(|(at, thread_state)| (at - self.workers(), thread_state))?;
        let locals = self.all_locals.get(index).ok_or(Refusal::Full)?;
        thread_state.thread.set(thread);
        thread_state.name.set("unnamed");
        thread_state.state.store(SAFE, SeqCst);
        self.high.fetch_max(index + 1, SeqCst);
        let others = self.attached.fetch_add(1, SeqCst);
        if has_companies() {
            self.introduce(locals, others);
        }
        Ok((thread_state, locals))
    }

    /// The attached mutators. The caller holds the thread list's lock.
    fn attached(&self) -> impl Iterator<Item = (&'static ThreadState, &'static ThreadLocals)> {
        let states = self.thread_states.iter().skip(self.workers());
        states.zip(self.all_locals()).filter(|(it, _)| it.state.load(SeqCst) >= SAFE)
    }

    /// Makes a `newcomer` and the mutators before it known to each other.
    #[inline(never)]
    fn introduce(&self, newcomer: &ThreadLocals, others: usize) {
        newcomer.company.begin(others == 0);
        for (thread_state, other) in self.attached() {
            if let Some(thread) = thread_state.thread.get()
                && !core::ptr::eq(other, newcomer)
            {
                let (company, tlab, thread) = (&other.company, &other.tlab, ThreadId(thread));
                newcomer.company.meet(Other { company, tlab, thread }, others == 1);
                // One that stops after this test answers for itself, in `leave`.
                if !thread_state.is(RUNNING) {
                    company.answer(Shared::Collections);
                }
            }
        }
    }

    /// A worker has none.
    fn locals_of(&self, me: &ThreadState) -> Option<&'static ThreadLocals> {
        let offset =
            core::ptr::from_ref(me).addr().wrapping_sub(self.thread_states.as_ptr().addr());
        self.all_locals.get((offset / size_of::<ThreadState>()).checked_sub(self.workers())?)
    }

    /// Tells any newcomer that this thread, which is at a safepoint, knows of it.
    #[inline]
    fn answer_newcomers(&self, me: &ThreadState) {
        if has_companies() && self.mutators() > 1 {
            self.locals_of(me).map(|locals| locals.company.answer(Shared::Collections));
        }
    }

    /// Frees the thread states whose last scoped roots have been dropped. The caller holds the
    /// thread list's lock.
    fn free_reserved_states(&self) {
        for (thread_state, locals) in
            self.thread_states.iter().skip(self.workers()).zip(self.all_locals())
        {
            if thread_state.is(RESERVED) && locals.roots.is_whole() {
                locals.return_roots();
                thread_state.thread.set(None);
                thread_state.state.store(VACANT, SeqCst);
            }
        }
    }

    /// Gives up a running mutator's thread state. After this the heap may be gone.
    pub fn detach(&self, thread_state: &ThreadState, keeps_roots: bool) {
        let port = self.port;
        let thread_list = self.thread_list.lock();
        if !keeps_roots {
            thread_state.thread.set(None);
        }
        thread_state.announce(if keeps_roots { RESERVED } else { VACANT });
        let others = self.attached.fetch_sub(1, SeqCst) - 1;
        if has_companies() {
            self.locals_of(thread_state).inspect(|locals| locals.company.end());
            self.attached().filter(|_| others == 1).for_each(|(_, last)| last.company.desert());
        }
        let is_awaited = self.is_stopping();
        drop(thread_list);
        if is_awaited {
            port.wake(Channel::Safepoint);
        }
        port.restore_priority();
    }

    /// Attaches the calling thread as a worker, in the safe state.
    pub fn attach_worker(&self, index: usize) -> &'static ThreadState {
        let (thread_state, thread) = (&self.thread_states[index], self.port.thread());
        let _thread_list = self.thread_list.lock();
        thread_state.thread.set(Some(thread.0));
        thread_state.name.set("a worker");
        thread_state.state.store(SAFE, SeqCst);
        thread_state
    }

    pub fn set_name(&self, thread_state: &ThreadState, name: &'static str) {
        let _thread_list = self.thread_list.lock();
        thread_state.name.set(name);
    }

    #[inline]
    pub fn is_stopping(&self) -> bool {
        is_shared() && self.is_stopping.load(SeqCst)
    }

    /// From running to safe.
    #[inline(never)]
    pub fn leave(&self, thread_state: &ThreadState) {
        thread_state.announce(SAFE);
        self.answer_newcomers(thread_state);
        if self.is_stopping() {
            self.port.wake(Channel::Safepoint);
        }
        self.port.restore_priority();
    }

    /// From safe, or running, to running with no pause pending. Meanwhile it helps with the pause.
    pub fn enter(&self, thread_state: &ThreadState, help: Help<'_>) {
        while !self.try_enter(thread_state) {
            self.lend_priority(thread_state);
            self.while_listed(&mut |_| help.until(&|| !self.is_stopping()));
        }
    }

    /// [`enter`](Self::enter), unless that would wait. After `false` the thread is safe.
    #[inline(always)]
    pub fn try_enter(&self, thread_state: &ThreadState) -> bool {
        thread_state.announce(RUNNING);
        let is_refused = self.is_stopping();
        if is_refused {
            self.leave(thread_state);
        }
        !is_refused
    }

    /// Stops all others, or returns `false` if another thread is already doing so, or if they
    /// [never would](ThreadState::is_deadlocked) stop.
    pub fn stop(&self, me: &ThreadState) -> bool {
        if !is_shared() {
            return true;
        }
        me.is_deadlocked.set(false);
        if self.is_stopping.compare_exchange(false, true, SeqCst, SeqCst).is_err() {
            return false;
        }
        fence(SeqCst);
        let is_stopped = || self.others_running(me).next().is_none();
        if is_stopped() {
            return true;
        }
        self.all_locals().iter().for_each(|locals| locals.tlab.interrupt());
        let mut since = Some(self.port.now());
        self.while_listed(&mut |listed| {
            while !is_stopped() {
                self.lend_priority(me);
                self.hurry(me);
                self.port.wait(Channel::Safepoint, Some(LOAN_PERIOD), &is_stopped);
                if !is_stopped() && listed.is_some_and(Listed::is_deadlocked) {
                    me.is_deadlocked.set(true);
                    return self.resume();
                }
                let patience = PATIENCE.as_nanos() as u64;
                if since.take_if(|since| between(*since, self.port.now()) >= patience).is_some() {
                    self.report_stragglers(me);
                }
            }
        });
        !me.is_deadlocked()
    }

    fn hurry(&self, me: &ThreadState) {
        let _thread_list = self.thread_list.lock();
        let threads = self.others_running(me).filter_map(|(_, it)| it.thread.get());
        threads.for_each(|thread| self.port.hurry(ThreadId(thread)));
    }

    /// Runs `wait`, and shows other heaps that this thread needs a pause of this one to go on.
    #[inline]
    fn while_listed(&self, wait: &mut dyn FnMut(Option<&Listed<'_>>)) {
        if !has_companies() {
            return wait(None);
        }
        let waits_for = |thread: ThreadId| {
            let _thread_list = self.thread_list.lock();
            let is_it = |it: &ThreadState| it.is(RUNNING) && it.thread.get() == Some(thread.0);
            self.is_stopping() && self.thread_states.iter().any(is_it)
        };
        waiters::while_listed(self.port, &waits_for, &mut |listed| wait(Some(listed)));
    }

    pub fn resume(&self) {
        if is_shared() {
            self.is_stopping.store(false, SeqCst);
            self.port.wake(Channel::Safepoint);
        }
    }

    /// Lends the caller's priority to every thread that it may have to wait for. A mutator is also
    /// interrupted, so that its next poll or allocation gives the loan back.
    #[inline(never)]
    pub fn lend_priority(&self, me: &ThreadState) {
        if !is_shared() {
            return;
        }
        let _thread_list = self.thread_list.lock();
        for (at, thread_state) in self.others_running(me) {
            let Some(thread) = thread_state.thread.get() else { continue };
            if !thread_state.has_borrowed() {
                thread_state.has_borrowed.store(true, SeqCst);
                let locals = at.checked_sub(self.workers()).and_then(|at| self.all_locals.get(at));
                locals.inspect(|locals| locals.tlab.interrupt());
            }
            // SAFETY: the thread is running, and cannot give up its thread state while we hold the
            // lock.
            unsafe { self.port.lend_priority(ThreadId(thread)) };
        }
    }

    /// Gives back any priority that this running thread was lent, unless a pause is waiting for it.
    /// In that case it keeps the priority until it [leaves](Self::leave), or it could be starved
    /// until the leader's next loan.
    ///
    /// Every poll comes here, so it also answers newcomers.
    #[inline(never)]
    pub fn restore_priority(&self, me: &ThreadState) {
        self.answer_newcomers(me);
        if me.has_borrowed() {
            let _thread_list = self.thread_list.lock();
            if !self.is_stopping() {
                me.has_borrowed.store(false, SeqCst);
                self.port.restore_priority();
            }
        }
    }

    #[cold]
    fn report_stragglers(&self, me: &ThreadState) {
        for (_, thread_state) in self.others_running(me) {
            let thread_list = self.thread_list.lock();
            let (name, thread) = (thread_state.name.get(), thread_state.thread.get());
            drop(thread_list);
            if let Some(thread) = thread.map(ThreadId) {
                self.port.report_straggler(&Straggler { name, thread });
            }
        }
    }
}
