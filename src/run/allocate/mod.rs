//! The slow paths of allocation and polling, where a mutator meets the collector.

mod at_once;
mod roots;

use super::{
    assist,
    runtime::{Attempt, Room, Runtime, pause::StopTheWorld},
    threads::safepoints::ThreadState,
};
use crate::{
    base::{
        event::{Cause, MissReason},
        sync::SeqCst,
    },
    heap::{
        addr::{Addr, Span, WORD},
        locals::ThreadLocals,
        shape::{ARRAY_PREFIX, Shape},
        space::Search,
    },
    trace::references::Severity,
};

static UNUSED: Shape = Shape::bytes::<MutatorThread>("unused");

/// One attached mutator.
#[derive(Clone, Copy)]
pub struct MutatorThread {
    pub locals: &'static ThreadLocals,
    pub runtime: &'static Runtime,
    pub thread_state: &'static ThreadState,
}

/// Why an allocation failed.
#[derive(Clone, Copy)]
pub enum Refusal {
    TooLarge,
    /// The pause could not begin: a thread that has to stop waits for this one in another heap.
    Deadlock,
    /// A full collection made no room, or too little for the overhead limit. It found this many
    /// bytes that only due finalizers keep alive.
    NoRoom {
        finalizable: u32,
        is_over_limit: bool,
    },
}

impl MutatorThread {
    /// Room for an object, which the caller must initialise and [commit](ThreadLocals::commit)
    /// before its next safepoint. Then it [delivers the events](Self::deliver_events).
    #[inline]
    pub fn allocate(&self, bytes: u32) -> Result<Addr, Refusal> {
        let Self { locals, runtime, .. } = *self;
        // Whatever else needs this mutator's attention interrupts its TLAB.
        let is_free = !locals.tlab.is_interrupted() && runtime.until_review() > 0;
        let room = is_free.then(|| runtime.plan.take(runtime, locals, bytes, Search::BothSides));
        // Copy `self`, so that the program's loops may keep the mutator's fields in registers.
        Ok(match room.flatten().map_or_else(|| { *self }.find_room(bytes), Ok)? {
            Room::Tlab => locals.tlab.take(bytes),
            Room::Apart(at) => at,
        })
    }

    /// Gives the TLAB room for `bytes`, so that allocating them takes no slow path.
    pub fn set_aside(&self, bytes: u32) -> Result<(), Refusal> {
        let Self { locals, runtime, .. } = *self;
        loop {
            // Beside a young generation, a TLAB is shorter than a humongous object.
            if bytes >= runtime.memory.regions.humongous_bytes() && runtime.memory.has_young() {
                let mut is_stuck = false;
                self.pause(&mut |pause| {
                    is_stuck = runtime.young().is_some_and(|it| !it.give_up(pause))
                });
                if is_stuck {
                    return Err(Refusal::TooLarge);
                }
            }
            match self.find_room(bytes)? {
                Room::Tlab => {}
                Room::Apart(at) if runtime.memory.has_young() => {
                    // The young generation has come back meanwhile, and this is a humongous object.
                    locals.words.write(at + WORD, bytes - ARRAY_PREFIX);
                    locals.words.write_own_header(at, &UNUSED);
                    locals.commit(Span::new(at, bytes));
                    continue;
                }
                Room::Apart(at) => locals.move_to(Span::new(at, bytes)),
            }
            // Cards would else bring a young pause forward. The next TLAB has an allowance again.
            locals.allow_card_work(usize::MAX);
            return Ok(());
        }
    }

    #[inline(never)]
    fn find_room(self, bytes: u32) -> Result<Room, Refusal> {
        let Self { locals, runtime, .. } = self;
        loop {
            let mut room = self.check_in(bytes);
            if room.is_none() {
                self.make_room(bytes, &mut |search| {
                    room = runtime.plan.take(runtime, locals, bytes, search);
                    room.is_some()
                })?;
                if self.thread_state.is_deadlocked() {
                    return Err(Refusal::Deadlock);
                }
            }
            match room {
                Some(Room::Tlab) if locals.tlab.rest().bytes() < bytes => {}
                Some(room) => {
                    self.reopen();
                    return Ok(room);
                }
                None => self.deliver_events(),
            }
        }
    }

    #[inline(never)]
    pub fn poll(&self) {
        if self.check_in(0).is_none() {
            // Run the pause that is due. A poll needs no room, so it cannot fail.
            let _ = self.make_room(0, &mut |_| true);
        }
        self.reopen();
        self.deliver_events();
    }

    /// Does this mutator's share of the work, and finds room. `None` if a pause must come first.
    #[inline(always)]
    fn check_in(&self, bytes: u32) -> Option<Room> {
        let Self { locals, runtime, thread_state } = *self;
        if runtime.safepoints.is_stopping() {
            runtime.safepoint(thread_state);
        }
        // Give back any borrowed priority: a thread that finds a try-lock taken lends its own to
        // every running thread. That call also answers a newcomer.
        if thread_state.has_borrowed() || locals.may_have_company() {
            runtime.safepoints.restore_priority(thread_state);
        }
        self.see_to_roots();
        if runtime.extras.stress().is_some() {
            return (bytes == 0).then_some(Room::Tlab);
        }
        // A mutator that has only been interrupted has paid for its TLAB already.
        let needs_room = locals.tlab.rest().bytes() < bytes;
        if (needs_room && runtime.until_review() == 0) || runtime.has_chores() {
            assist::pay(runtime, thread_state);
            if needs_room && runtime.progress.is_over_limit.load(SeqCst) {
                return None;
            }
        }
        runtime.plan.take(runtime, locals, bytes, Search::BothSides)
    }

    #[inline(always)]
    pub fn reopen(&self) {
        // Stress mode must see every allocation.
        if self.runtime.extras.stress().is_none() {
            self.locals.tlab.reopen();
        }
        if self.runtime.safepoints.is_stopping()
            || self.thread_state.has_borrowed()
            || self.locals.has_root_duties()
        {
            self.locals.tlab.interrupt();
        }
    }

    /// Runs ever costlier collections until `succeeds` gives `true`. It is called inside the pause,
    /// so that no other mutator can take the room first. `Ok` also if another thread's pause ran
    /// instead.
    #[cold]
    #[inline(never)]
    fn make_room(self, bytes: u32, succeeds: Attempt<'_>) -> Result<(), Refusal> {
        let (runtime, plan) = (self.runtime, self.runtime.plan);
        if !runtime.memory.regions.could_hold(bytes) {
            return Err(Refusal::TooLarge);
        }
        // The program may have let go of its objects since, or hold them only softly. So it is the
        // last resort that decides whether the limit refuses this request.
        let is_over_limit = bytes > 0 && runtime.progress.is_over_limit.swap(false, SeqCst);
        let mut outcome = Ok(());
        StopTheWorld::lead(runtime, self.thread_state, runtime.now(), &mut |pause| {
            let is_done = match runtime.extras.stress() {
                _ if is_over_limit => false,
                Some(stress) => {
                    stress(pause);
                    succeeds(Search::Exhaustive)
                }
                None => plan.make_room(pause, bytes, succeeds),
            };
            if is_done {
                return;
            }
            self.send_roots_home();
            pause.lift_goal(MissReason::FullCollection);
            let tries = if runtime.processor().is_some() { 2 } else { 1 };
            for severity in [Severity::KeepRecentSoft, Severity::ClearSoft].into_iter().take(tries)
            {
                let finalizable = pause.collect_fully(Cause::AllocationFailure, severity);
                let is_over_limit = is_over_limit && runtime.is_nearly_full();
                if !is_over_limit && succeeds(Search::Exhaustive) {
                    return outcome = Ok(());
                }
                outcome = Err(Refusal::NoRoom { finalizable, is_over_limit });
            }
        });
        outcome
    }

    /// Runs `collect` with the world stopped, after any pause that another thread has asked for.
    #[inline(never)]
    pub fn pause(&self, collect: &mut dyn FnMut(&mut StopTheWorld<'_>)) {
        while !StopTheWorld::lead(self.runtime, self.thread_state, self.runtime.now(), collect) {
            assert!(
                !self.thread_state.is_deadlocked(),
                "threads wait for each other in two heaps: use one inside the other's `blocking`"
            );
        }
        self.deliver_events();
    }

    /// Runs `wait` without holding up any pause.
    pub fn blocking<R>(&self, wait: impl FnOnce() -> R) -> R {
        /// Comes back from being safe, also when `wait` panics.
        struct Return(MutatorThread);
        impl Drop for Return {
            fn drop(&mut self) {
                self.0.runtime.safepoint(self.0.thread_state);
            }
        }
        self.runtime.safepoints.leave(self.thread_state);
        let _return = Return(*self);
        wait()
    }

    #[inline(always)]
    pub fn has_events(&self) -> bool {
        self.runtime.event_log.has_events()
    }

    /// Delivers the queued events to the listener. Pauses do not wait for the listener, so this is
    /// a safepoint.
    #[inline(always)]
    pub fn deliver_events(&self) {
        if self.has_events() {
            { *self }.deliver_while_safe();
        }
    }

    #[inline(never)]
    fn deliver_while_safe(self) {
        self.blocking(|| self.runtime.deliver_events());
    }

    pub fn detach(&self) {
        let Self { locals, runtime, thread_state } = *self;
        runtime.plan.retire(locals);
        locals.grey.flush(runtime.memory);
        locals.release_stacks();
        locals.return_roots();
        runtime.safepoints.detach(thread_state, !locals.roots.is_whole());
    }
}
