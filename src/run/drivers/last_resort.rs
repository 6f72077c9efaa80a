//! What a pause does when an allocation has found no room: ever costlier collections, until it
//! fits.

use crate::{
    base::{
        event::{Cause, MissReason},
        work::Work,
    },
    run::{
        collections::{concurrent, full, remark_cleanup, young},
        runtime::pause::StopTheWorld,
        state::phase::Phase,
    },
    trace::references::Severity,
};

/// Each step adds one part in this many of the work done so far in the stall. Slower growth repeats
/// the search for room more often; faster growth works on for longer after there is room.
const STEP_GROWTH_PARTS: Work = 8;

/// Why an allocation failed.
#[derive(Clone, Copy)]
pub enum Refusal {
    /// A full collection made no room, or the object is too large for the heap.
    NoRoom,
    /// A full collection made no room, but found this many bytes that only due finalizers keep
    /// alive.
    Finalizable(u32),
    OverheadLimit,
    /// The pause could not begin: a thread that has to stop waits for this one in another heap.
    Deadlock,
}

/// Collects until `succeeds` gives `true`. Fails if it does not even after a full collection.
#[inline(never)]
pub fn make_room(
    pause: &mut StopTheWorld<'_>,
    succeeds: &mut dyn FnMut() -> bool,
) -> Result<(), Refusal> {
    let runtime = pause.runtime;
    pause.lift_goal(MissReason::AllocationStall);
    let may_sweep = runtime.extras.stress().is_none() && give_up_young(pause);
    if may_sweep && !pause.collector.policy.gives_up_on_holes() {
        // Finish the cycle under way, then run a whole new one, which finds what has died since the
        // first one's snapshot.
        if finish_cycle(pause, succeeds) {
            return Ok(());
        }
        young::collect(pause, Cause::AllocationFailure, true);
        pause.collector.cycle.only_sweeps = true;
        if finish_cycle(pause, succeeds) {
            return Ok(());
        }
        pause.collector.policy.retry_young();
    }
    let tries = if runtime.processor().is_some() { 2 } else { 1 };
    let mut finalizable = 0;
    for severity in [Severity::KeepRecentSoft, Severity::ClearSoft].into_iter().take(tries) {
        finalizable = full::collect_and_weigh(pause, Cause::AllocationFailure, severity);
        if succeeds() || (may_sweep && give_up_young(pause) && succeeds()) {
            return Ok(());
        }
    }
    Err(if finalizable > 0 { Refusal::Finalizable(finalizable) } else { Refusal::NoRoom })
}

/// Gives up the young generation, since holes may have room where eden has none. `false` if the
/// options require one.
fn give_up_young(pause: &mut StopTheWorld<'_>) -> bool {
    let may = pause.collector.policy.generations.give_up_young();
    while may && pause.runtime.memory.has_young() {
        young::collect(pause, Cause::AllocationFailure, false);
    }
    may
}

/// Takes the cycle to its end, or until `succeeds`.
fn finish_cycle(pause: &mut StopTheWorld<'_>, succeeds: &mut dyn FnMut() -> bool) -> bool {
    let (quantum, start) = (pause.quantum().work, pause.runtime.progress.done());
    loop {
        let (phase, done) = (pause.runtime.progress.phase(), pause.runtime.progress.done());
        // Marking frees nothing before it is complete.
        if (phase == Phase::Idle || phase > Phase::Sweep) && succeeds() {
            return true;
        }
        match phase {
            Phase::Idle => return false,
            Phase::Mixed => young::collect(pause, Cause::AllocationFailure, false),
            // Lengthen the steps as the stall goes on, since each failed search for room is slow.
            _ => step(pause, quantum + done.saturating_sub(start) / STEP_GROWTH_PARTS),
        }
    }
}

/// Inside a pause, one piece of a marking cycle: about `work` of it, a remark or a cleanup.
#[inline(never)]
pub fn step(pause: &mut StopTheWorld<'_>, work: Work) {
    if pause.runtime.progress.phase().awaits_pause() {
        return remark_cleanup::run(pause);
    }
    concurrent::step_with(pause.runtime, &mut pause.collector, work);
}
