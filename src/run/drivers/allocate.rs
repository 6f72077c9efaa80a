//! The slow paths of allocation and polling, where a mutator meets the collector. One call of a
//! slow path is a *visit*.

use super::{
    assist::{self, Assist},
    last_resort::{self, Refusal},
};
use crate::{
    base::event::Cause,
    heap::{addr::Addr, holes::SMALL_OBJECT, locals::ThreadLocals},
    pace::pacing::Stage,
    run::{
        collections::young,
        runtime::{Runtime, pause::StopTheWorld},
        state::{allocator::Allocator, phase::Phase},
        threads::safepoints::ThreadState,
    },
};

/// During the root-region scan, a TLAB gets one part in this many of the young target's unspent
/// work. With larger TLABs there are too few assists to end the scan before the next pause.
const ROOT_SCAN_PARTS: usize = 8;
/// A TLAB that is handed out inside a pause gets one part in this many of the young target's work.
/// With more, the mutator may not return to assist before the next pause; with less, it refills
/// sooner.
const IN_PAUSE_PARTS: usize = 8;
/// A TLAB for small objects takes at most one part in this many of the room for large ones. With
/// more, a large object may find none; with less, TLABs are refilled more often.
const SMALL_ROOM_PARTS: u32 = 4;

/// One attached mutator.
#[derive(Clone, Copy)]
pub struct MutatorThread {
    pub locals: &'static ThreadLocals,
    pub runtime: &'static Runtime,
    pub thread_state: &'static ThreadState,
}

/// Where the next object goes.
enum Room {
    /// The mutator's TLAB has room, unless a pause retires it first.
    Tlab,
    /// At this address, outside the TLAB.
    Apart(Addr),
}

impl MutatorThread {
    /// Room for an object, which the caller must initialise and [commit](ThreadLocals::commit)
    /// before its next safepoint. Then it [delivers the events](Self::deliver_events).
    #[inline(never)]
    pub fn allocate(&self, bytes: u32) -> Result<Addr, Refusal> {
        if !self.locals.memory.regions.could_hold(bytes) {
            return Err(Refusal::NoRoom);
        } else if self.runtime.is_over_limit() {
            return Err(Refusal::OverheadLimit);
        }
        loop {
            let mut room = self.check_in(bytes);
            if room.is_none() {
                // Copy `self`, so that the program's loops may keep the mutator's fields in
                // registers.
                let thread = *self;
                thread.make_room(bytes, &mut || {
                    room = thread.reserve_now(bytes);
                    room.is_some()
                })?;
                if self.thread_state.is_deadlocked() {
                    return Err(Refusal::Deadlock);
                }
            }
            let at = match room {
                Some(Room::Tlab) => self.locals.tlab.take(bytes),
                Some(Room::Apart(at)) => Some(at),
                None => None,
            };
            if let Some(at) = at {
                self.reopen();
                if bytes >= SMALL_OBJECT && self.runtime.is_cycle_due() {
                    // Have the next allocation start the cycle, however small it is. Otherwise the
                    // next large object might find no room.
                    self.locals.tlab.interrupt();
                }
                return Ok(at);
            }
            self.deliver_events();
        }
    }

    #[inline(never)]
    pub fn poll(&self) {
        if self.check_in(0).is_none() {
            // Run the pause that is due. A poll needs no room, so it cannot fail.
            let _ = self.make_room(0, &mut || true);
        }
        self.reopen();
        self.deliver_events();
    }

    /// Finds room, and does this mutator's share of the work. `None` if a pause is due instead.
    #[inline(always)]
    fn check_in(&self, bytes: u32) -> Option<Room> {
        let Self { locals, runtime, thread_state } = *self;
        if runtime.safepoints.is_stopping() {
            runtime.safepoint(thread_state);
        }
        // Give back any borrowed priority: a thread that finds a try-lock taken lends its own to
        // every running thread.
        runtime.safepoints.restore_priority(thread_state);
        self.see_to_roots();
        if runtime.extras.stress().is_some() {
            return (bytes == 0).then_some(Room::Tlab);
        }
        if locals.memory.has_young() {
            return self.visit_eden(bytes);
        } else if !self.is_calm() {
            self.do_assist();
        }
        // The assist may have brought the young generation back. Even so, skip `visit_eden`, which
        // could stall the mutator a second time.
        self.reserve_now(bytes)
    }

    #[inline(always)]
    fn is_calm(&self) -> bool {
        self.locals.memory.pool.room() > self.runtime.progress.terms.calm_above.get()
    }

    #[inline(never)]
    fn do_assist(&self) {
        let assist = Assist::of(self.runtime, &self.runtime.allocator.lock());
        if let Some(assist) = assist {
            assist.perform(self.runtime, self.thread_state, self.locals);
        }
    }

    /// Refills the TLAB and then assists, or gives `None` if a pause is due. One visit must not
    /// stall for both an assist and a pause.
    #[inline(never)]
    fn visit_eden(&self, bytes: u32) -> Option<Room> {
        let Self { locals, runtime, thread_state } = *self;
        let (memory, is_humongous) = (runtime.memory, self.is_humongous(bytes));
        let mut allocator = runtime.allocator.lock();
        allocator.report(locals);
        let Allocator { eden, young_target, .. } = &*allocator;
        let left = eden.work_left(memory, young_target, || runtime.now())?;
        if is_humongous
            && (self.would_start_marking(&allocator, bytes)
                || !eden.has_room(young_target, memory.regions.needed_for(bytes)))
        {
            return None;
        }
        // During marking, hand out only part of what is left. A mutator assists only when it
        // refills, so it must refill again before the pause.
        let parts = match runtime.progress.phase() {
            Phase::RootRegionScan => ROOT_SCAN_PARTS,
            _ => 1 + usize::from(young_target.pace > 0 && eden.filled.bytes == 0),
        };
        refill(&mut allocator, locals, if is_humongous { 0 } else { bytes }, left / parts)?;
        let assist = Assist::of(runtime, &allocator);
        drop(allocator);
        if let Some(assist) = assist {
            assist.perform(runtime, thread_state, locals);
        }
        if is_humongous { self.reserve_humongous(bytes) } else { Some(Room::Tlab) }
    }

    fn is_humongous(&self, bytes: u32) -> bool {
        let memory = self.locals.memory;
        bytes >= memory.regions.humongous_bytes(memory.has_young())
    }

    /// Whether a humongous object would take the heap past the marking threshold.
    fn would_start_marking(&self, allocator: &Allocator, bytes: u32) -> bool {
        let regions =
            allocator.eden.filled.humongous_regions + self.locals.memory.regions.needed_for(bytes);
        self.runtime.progress.phase() == Phase::Idle
            && regions > allocator.young_target.until_marking
    }

    /// Finds room with no assist. Any eden has just been emptied by a pause, so its target is not
    /// spent.
    #[inline(never)]
    fn reserve_now(&self, bytes: u32) -> Option<Room> {
        if !self.locals.memory.has_young() {
            return self.reserve_old(bytes);
        } else if self.is_humongous(bytes) {
            return self.reserve_humongous(bytes);
        }
        let mut allocator = self.runtime.allocator.lock();
        let work = allocator.young_target.work / IN_PAUSE_PARTS;
        refill(&mut allocator, self.locals, bytes, work).map(|()| Room::Tlab)
    }

    #[inline(never)]
    fn reserve_humongous(&self, bytes: u32) -> Option<Room> {
        let memory = self.locals.memory;
        let count = memory.regions.needed_for(bytes);
        let first = memory.pool.take_humongous(memory, count)?;
        if memory.has_young() {
            let mut allocator = self.runtime.allocator.lock();
            allocator.eden.add_humongous(count, bytes);
            allocator.owe(bytes);
        } else {
            self.runtime.allocator.lock().allocated += u64::from(bytes);
        }
        Some(Room::Apart(memory.regions.bottom(first)))
    }

    /// Finds room in the old generation. The policy is told the object's size even if there is
    /// none.
    #[inline(always)]
    fn reserve_old(&self, bytes: u32) -> Option<Room> {
        let (locals, memory) = (self.locals, self.locals.memory);
        let (room, taken) = if locals.tlab.rest().bytes() >= bytes {
            return Some(Room::Tlab);
        } else if bytes < SMALL_OBJECT {
            let taken = self.refill_old(bytes);
            (taken.map(|_| Room::Tlab), taken.unwrap_or(0))
        } else if self.is_humongous(bytes) {
            (self.reserve_humongous(bytes), bytes)
        } else if let Some(tlab_size) = self.spare_tlab(bytes) {
            let buffer = memory.pool.take_old(memory, bytes, tlab_size);
            buffer.inspect(|&buffer| locals.move_to(buffer));
            (buffer.map(|_| Room::Tlab), buffer.map_or(0, |buffer| buffer.bytes()))
        } else {
            // Take exactly the object's size. A TLAB after it would put small objects where the
            // next large one could go.
            let room = memory.pool.take_old(memory, bytes, bytes);
            (room.map(|room| Room::Apart(room.start)), bytes + self.give_permit())
        };
        if !self.is_calm() || bytes > self.runtime.progress.terms.usual_bytes.get() {
            self.charge_old(bytes, taken);
        }
        room
    }

    /// Lets the mutator allocate more medium objects by itself: for as long as the heap is calm, or
    /// else a TLAB's worth. Gives the bytes to charge for that.
    fn give_permit(&self) -> u32 {
        let (permit, advance) = self.runtime.progress.terms.permit(self.locals.memory);
        let has_tlabs = self.spare_tlab(SMALL_OBJECT).is_some();
        if !has_tlabs && self.locals.give_permit(permit) { advance } else { 0 }
    }

    /// The size of a new TLAB to put this object in, if room is so plentiful that a close fit is
    /// not worth a slow path for each object like it.
    #[inline(always)]
    fn spare_tlab(&self, bytes: u32) -> Option<u32> {
        /// With less room, the large holes that small objects use up this way would soon be needed.
        const AMPLE_ROOM: u32 = 4 << 20;
        /// With fewer objects to a TLAB, its unused end would waste more than the slow path costs.
        const LEAST_OBJECTS: u32 = 16;
        let tlab_size = self.runtime.progress.terms.tlab_size.get();
        (self.locals.memory.pool.room() >= AMPLE_ROOM && bytes <= tlab_size / LEAST_OBJECTS)
            .then_some(tlab_size)
    }

    /// Moves the TLAB to room for a small object. Gives the bytes taken from the pool.
    #[inline(never)]
    fn refill_old(&self, bytes: u32) -> Option<u32> {
        let (locals, memory) = (self.locals, self.locals.memory);
        let (tlab_size, mut taken) = (self.runtime.progress.terms.tlab_size.get(), 0);
        // The fast path does not look at the mutator's own holes while it is interrupted.
        while !locals.move_to_hole(bytes) {
            let supplied = match taken < tlab_size {
                true => memory.pool.supply(memory, &locals.holes, bytes, tlab_size),
                false => 0,
            };
            if supplied == 0 {
                let most = tlab_size.min((memory.pool.room() / SMALL_ROOM_PARTS) & !3).max(bytes);
                let buffer = memory.pool.take_old(memory, bytes, most)?;
                locals.move_to(buffer);
                return Some(taken + buffer.bytes());
            }
            taken += supplied;
        }
        Some(taken)
    }

    #[inline(never)]
    pub(super) fn charge_old(&self, bytes: u32, taken: u32) {
        let runtime @ Runtime { memory, progress, .. } = self.runtime;
        let stage = match progress.phase() {
            Phase::Idle if !runtime.owes_pause() && !runtime.has_surplus() => Stage::Calm,
            Phase::Scrub if !memory.cards.is_active() => Stage::Sweeping,
            Phase::Scrub | Phase::Rank | Phase::Mixed => {
                Stage::Compacting { hole_bytes: memory.pool.hole_bytes() }
            }
            _ => Stage::Busy,
        };
        let mut allocator = runtime.allocator.lock();
        allocator.report(self.locals);
        allocator.charge_old(memory, bytes, taken, stage, &progress.terms);
    }

    pub fn reopen(&self) {
        // Stress mode must see every allocation.
        if self.runtime.extras.stress().is_none() {
            self.locals.tlab.reopen();
        }
        if self.runtime.safepoints.is_stopping()
            || self.thread_state.has_borrowed()
            || self.runtime.is_late()
            || self.locals.has_root_duties()
        {
            self.locals.tlab.interrupt();
        }
    }

    /// Collects until `succeeds` gives `true`. It is called inside the pause, so that no other
    /// mutator can take the room first. `Ok` also if another thread's pause ran instead.
    #[cold]
    #[inline(never)]
    pub(super) fn make_room(
        self,
        bytes: u32,
        succeeds: &mut dyn FnMut() -> bool,
    ) -> Result<(), Refusal> {
        let (runtime, is_humongous) = (self.runtime, self.is_humongous(bytes));
        let mut outcome = Ok(());
        assist::lead(runtime, self.thread_state, None, &mut |pause| {
            if let Some(stress) = runtime.extras.stress() {
                stress(pause);
            } else if runtime.memory.has_young() {
                let cause = if is_humongous { Cause::HumongousAllocation } else { Cause::EdenFull };
                let starts_marking =
                    is_humongous && self.would_start_marking(&runtime.allocator.lock(), bytes);
                young::collect(pause, cause, starts_marking);
            }
            if !succeeds() {
                self.send_roots_home();
                outcome = last_resort::make_room(pause, succeeds);
            }
        });
        outcome
    }

    /// Runs `collect` with the world stopped, after any pause that another thread has asked for.
    #[inline(never)]
    pub fn pause(&self, collect: &mut dyn FnMut(&mut StopTheWorld<'_>)) {
        while StopTheWorld::begin(self.runtime, self.thread_state, None)
            .as_mut()
            .map(&mut *collect)
            .is_none()
        {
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
        runtime.retire_tlab(locals);
        locals.satb.flush(runtime.memory);
        locals.stack.replace(&[]);
        locals.return_roots();
        runtime.safepoints.detach(thread_state, !locals.roots.is_whole());
    }
}

/// Gives the mutator a TLAB in eden with room for `bytes`, sized by its share of `work`, and adds
/// the debt for it.
fn refill(allocator: &mut Allocator, locals: &ThreadLocals, bytes: u32, work: usize) -> Option<()> {
    let taken = allocator.eden.refill(&allocator.young_target, locals, bytes, work)?;
    allocator.owe(taken);
    Some(())
}
