//! Stress mode.

use super::last_resort;
use crate::{
    base::event::Cause,
    run::{
        collections::{full, young},
        runtime::pause::StopTheWorld,
        state::phase::Phase,
    },
    trace::references::Severity,
};

/// The collection at every allocation: a young pause and a step of marking, and a full
/// compaction between cycles, so that old objects move too.
pub fn collect(pause: &mut StopTheWorld<'_>) {
    let phase = pause.runtime.progress.phase();
    match phase {
        Phase::Idle => full::collect(pause, Cause::Stress, Severity::KeepSoft),
        Phase::Mixed => {}
        _ => last_resort::step(pause, pause.quantum().work),
    }
    young::collect(pause, Cause::Stress, phase == Phase::Idle);
}
