//! What a pause does when an allocation has found no room: ever harder things, until it does.

use crate::{
    base::{
        event::{Cause, MissReason},
        work::Work,
    },
    collectors::references::Severity,
    cycle::{
        collections::{concurrent, full, handshake, young},
        runtime::pause::Pause,
        state::phase::Phase,
    },
};

/// `false` if not even a full collection made `succeeds` so.
#[inline(never)]
pub fn make_room(pause: &mut Pause<'_>, succeeds: &mut dyn FnMut() -> bool) -> bool {
    let runtime = pause.runtime;
    pause.lift_goal(MissReason::AllocationStall);
    // Holes may have room where eden has none.
    if runtime.extras.stress().is_none() && pause.director.policy.generations.give_up_young() {
        while runtime.memory.has_young.is_on() {
            young::collect(pause, Cause::AllocationFailure, false);
        }
        // What has died since the snapshot of the cycle under way takes another one to find.
        if finish_cycle(pause, succeeds) {
            return true;
        }
        young::collect(pause, Cause::AllocationFailure, true);
        if finish_cycle(pause, succeeds) {
            return true;
        }
    }
    let tries = if runtime.processor().is_some() { 2 } else { 1 };
    [Severity::KeepRecentSoft, Severity::ClearSoft].into_iter().take(tries).any(|severity| {
        full::collect(pause, Cause::AllocationFailure, severity);
        succeeds()
    })
}

/// Takes the cycle to its end, or until `succeeds`.
fn finish_cycle(pause: &mut Pause<'_>, succeeds: &mut dyn FnMut() -> bool) -> bool {
    loop {
        let phase = pause.runtime.progress.phase();
        // Marking frees nothing before it is complete.
        if (phase == Phase::Idle || phase > Phase::Sweep) && succeeds() {
            return true;
        }
        match phase {
            Phase::Idle => return false,
            Phase::Mixed => young::collect(pause, Cause::AllocationFailure, false),
            _ => step(pause, pause.quantum().work),
        }
    }
}

/// Inside a pause, one piece of a marking cycle: about `work` of it, a remark or a cleanup.
#[inline(never)]
pub fn step(pause: &mut Pause<'_>, work: Work) {
    if pause.runtime.progress.phase().awaits_pause() {
        return handshake::run(pause);
    }
    concurrent::step_with(pause.runtime, &mut pause.director, work);
}
