//! Stress mode.

use super::{concurrent, full, pause::Pause, phase::Phase, young};
use crate::{
    base::{event::Cause, work},
    collectors::{Budget, references::Severity},
};

/// The collection at every allocation: a young pause and a step of marking, and a full
/// compaction between cycles, so that old objects move too.
pub fn collect(pause: &mut Pause<'_>) {
    let runtime = pause.runtime;
    pause.director.finish_adoption(runtime);
    let phase = runtime.progress.phase();
    if phase == Phase::Idle {
        full::collect(pause, Cause::Stress, Severity::KeepSoft);
    } else if phase.awaits_pause() {
        concurrent::pause_for_cycle(pause);
    } else {
        let budget = &mut Budget::new(8 * work::CARD);
        if phase != Phase::Mark || runtime.marking.step(runtime.memory, budget) {
            concurrent::advance(runtime, &mut pause.director, budget);
        }
    }
    young::collect(pause, Cause::Stress, phase == Phase::Idle);
}
