//! What a pause does when an allocation has found no room: ever harder things, until it does.

use crate::{
    base::{
        event::{Cause, MissReason},
        work::Work,
    },
    collectors::references::Severity,
    cycle::{
        collections::{concurrent, full, handshake, young},
        runtime::pause::StopTheWorld,
        state::phase::Phase,
    },
};

/// Why an allocation failed.
#[derive(Clone, Copy)]
pub enum Refusal {
    /// Not even a full collection made room, or could.
    NoRoom,
    /// Nor did it here, but it found this many bytes that only due finalizers keep alive.
    Finalizable(u32),
    OverheadLimit,
}

/// Fails if not even a full collection made `succeeds` so.
#[inline(never)]
pub fn make_room(
    pause: &mut StopTheWorld<'_>,
    succeeds: &mut dyn FnMut() -> bool,
) -> Result<(), Refusal> {
    let runtime = pause.runtime;
    pause.lift_goal(MissReason::AllocationStall);
    let may_sweep = runtime.extras.stress().is_none() && give_up_young(pause);
    if may_sweep {
        // What has died since the snapshot of the cycle under way takes another one to find.
        if finish_cycle(pause, succeeds) {
            return Ok(());
        }
        young::collect(pause, Cause::AllocationFailure, true);
        pause.collector.cycle.only_sweeps = true;
        if finish_cycle(pause, succeeds) {
            return Ok(());
        }
        pause.collector.policy.start_afresh();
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

/// Holes may have room where eden has none. `false` if the options keep the young generation.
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
            // A search for room that fails is long, so the steps between two grow with the stall.
            _ => step(pause, quantum + done.saturating_sub(start) / 8),
        }
    }
}

/// Inside a pause, one piece of a marking cycle: about `work` of it, a remark or a cleanup.
#[inline(never)]
pub fn step(pause: &mut StopTheWorld<'_>, work: Work) {
    if pause.runtime.progress.phase().awaits_pause() {
        return handshake::run(pause);
    }
    concurrent::step_with(pause.runtime, &mut pause.collector, work);
}
