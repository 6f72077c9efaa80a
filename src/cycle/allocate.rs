//! The slow paths of allocation and polling, where a mutator meets the collector.

use super::{
    Runtime, assist::Duty, pause::Pause, phase::Phase, worker::safepoint, world::Seat, young,
};
use crate::{
    base::{
        event::Cause,
        latch,
        work::{self, Work},
    },
    collectors::references::Severity,
    memory::{
        Memory,
        addr::{Addr, Span},
        context::Context,
        shape::MIN_OBJECT,
    },
};

/// One attached mutator.
#[derive(Clone, Copy)]
pub struct Caller {
    pub context: &'static Context,
    pub runtime: &'static Runtime,
    pub seat: &'static Seat,
}

/// Not even a full collection made room, or could.
pub struct OutOfMemory;

/// Room for a humongous object. If a listener panics before the object is written, it turns into
/// a dead one, for the collector to free like any other.
struct Run<'a> {
    memory: &'a Memory,
    room: Span,
}

impl Drop for Run<'_> {
    fn drop(&mut self) {
        if !latch::EVENTS.is_set() {
            return;
        }
        let Memory { words, regions, .. } = self.memory;
        let Span { start, end } = self.room;
        // The first filler counts as padding, and the second as the object.
        words.bury(self.room.take_front(MIN_OBJECT));
        words.bury(self.room);
        regions[regions.containing(start)].set_top(end);
    }
}

impl Caller {
    /// Room for an object, which the caller must initialise before its next safepoint and, if it
    /// is humongous, then [`publish`](Self::publish).
    #[cold]
    #[inline(never)]
    pub fn allocate(&self, bytes: u32, work: Work) -> Result<Addr, OutOfMemory> {
        let Self { context, runtime, .. } = *self;
        if context.is_humongous(bytes) {
            return self.allocate_humongous(bytes);
        }
        loop {
            // Eden is empty after a pause, and then refuses only if no region is free.
            let mut refill = || {
                let mut eden = runtime.eden.lock();
                let work = eden.allowance.work;
                eden.refill(runtime, context, bytes, work)
            };
            if !self.check_in(bytes) {
                self.make_room(Cause::EdenFull, false, &mut refill)?;
            }
            // Another thread's pause may have taken the buffer back.
            if let Some(at) = context.take(bytes, work) {
                self.reopen();
                return Ok(at);
            }
        }
    }

    #[inline(never)]
    pub fn poll(&self) {
        if !self.check_in(0) {
            // Nothing is wanted but the pause.
            let _ = self.make_room(Cause::EdenFull, false, &mut || true);
        }
        self.reopen();
    }

    /// Reports to eden, refills the buffer and does this mutator's share of concurrent work.
    /// `false` if a pause is due instead.
    #[inline(never)]
    fn check_in(&self, bytes: u32) -> bool {
        let Self { context, runtime, seat } = *self;
        if runtime.world.is_stopping() {
            safepoint(runtime, seat);
        }
        // A thread that wanted a baton lent to all who might have held it.
        runtime.world.restore_priority(seat);
        if runtime.extras.stress().is_some() {
            return bytes == 0;
        }
        let mut eden = runtime.eden.lock();
        eden.report(context);
        let left = eden.work_left(runtime.memory, || runtime.now());
        if !left.is_some_and(|left| eden.refill(runtime, context, bytes, left)) {
            return false;
        }
        let duty = Duty::of(runtime, &eden);
        drop(eden);
        if let Some(duty) = duty {
            duty.perform(runtime, seat);
        }
        true
    }

    pub fn reopen(&self) {
        // Stress mode must see every allocation.
        if self.runtime.extras.stress().is_none() {
            self.context.reopen();
        }
        if self.runtime.world.is_stopping() {
            self.context.interrupt();
        }
    }

    /// Collects, ever harder, until `succeeds`. It is tried inside the pause, so that no other
    /// mutator can take the room. `Ok` also if another thread's pause ran instead.
    #[inline(never)]
    fn make_room(
        &self,
        cause: Cause,
        starts_marking: bool,
        succeeds: &mut dyn FnMut() -> bool,
    ) -> Result<(), OutOfMemory> {
        // By reference, or the stack would hold it twice.
        let Some(pause) = &mut Pause::begin(self.runtime, self.seat) else { return Ok(()) };
        match self.runtime.extras.stress() {
            Some(stress) => stress(pause),
            None => young::collect(pause, cause, starts_marking),
        }
        let mut next = Some(Severity::KeepSoft);
        while !succeeds() {
            if self.runtime.progress.is_adopting() {
                // That pause could free no humongous object.
                young::collect(pause, cause, false);
                continue;
            }
            let severity = next.ok_or(OutOfMemory)?;
            let may_keep_soft =
                severity == Severity::KeepSoft && self.runtime.processor().is_some();
            next = may_keep_soft.then_some(Severity::ClearSoft);
            super::full::collect(pause, Cause::AllocationFailure, severity);
        }
        Ok(())
    }

    #[cold]
    #[inline(never)]
    fn allocate_humongous(&self, bytes: u32) -> Result<Addr, OutOfMemory> {
        let Self { runtime, .. } = *self;
        let memory = runtime.memory;
        if !memory.regions.could_hold(bytes) {
            return Err(OutOfMemory);
        }
        let count = memory.regions.needed_for(bytes);
        let take = || {
            let first = memory.pool.take_humongous(memory, count)?;
            runtime.eden.lock().add_humongous(count, bytes);
            Some(Run { memory, room: Span::new(memory.regions.bottom(first), bytes) })
        };
        let mut taken = None;
        while taken.is_none() {
            let eden = runtime.eden.lock();
            let starts_marking = runtime.progress.phase() == Phase::Idle
                && eden.filled.humongous_regions + count > eden.allowance.until_marking;
            let needs_pause = starts_marking || !eden.has_room(count);
            drop(eden);
            if !needs_pause && runtime.extras.stress().is_none() && self.check_in(0) {
                taken = take();
            }
            if taken.is_none() {
                self.make_room(Cause::HumongousAllocation, starts_marking, &mut || {
                    taken = take();
                    taken.is_some()
                })?;
            }
        }
        self.context.add_work(work::REGION);
        self.reopen();
        let run = core::mem::ManuallyDrop::new(taken.ok_or(OutOfMemory)?);
        Ok(run.room.start)
    }

    /// Shows walks the humongous object that starts in the region of `start`, and ends at `end`.
    #[cold]
    pub fn publish(&self, start: Addr, end: Addr) {
        let memory = self.context.memory;
        let first = memory.regions.containing(start);
        memory.regions[first].set_top(end);
        self.context.after_writing(memory.humongous_object(first).slots);
    }

    /// Runs `collect` with the world stopped, after any pause that another thread has asked for.
    #[inline(never)]
    pub fn pause(&self, collect: &mut dyn FnMut(&mut Pause<'_>)) {
        loop {
            if let Some(pause) = &mut Pause::begin(self.runtime, self.seat) {
                return collect(pause);
            }
        }
    }

    pub fn detach(&self) {
        let Self { context, runtime, seat } = *self;
        let mut eden = runtime.eden.lock();
        eden.report(context);
        eden.retire(context);
        drop(eden);
        context.satb.flush(runtime.memory);
        context.stack.replace(&[]);
        runtime.world.detach(seat, !context.return_roots());
    }
}
