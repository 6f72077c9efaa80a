//! Stress mode.

use super::{
    phase::Phase,
    runtime::{Request, pause::StopTheWorld},
};
use crate::{base::event::Cause, pace::steps::LEAST_STEP, trace::references::Severity};

/// The collection at every allocation: a young pause and a step of the cycle, and a full compaction
/// between cycles, so that old objects move too.
pub fn collect(pause: &mut StopTheWorld<'_>) {
    let (runtime, plan) = (pause.runtime, pause.runtime.plan);
    let work = runtime.limits()[0].max(LEAST_STEP);
    let request = match runtime.progress.phase() {
        Phase::Idle => {
            pause.collect_fully(Cause::Stress, Severity::KeepSoft);
            Request::StartMarking
        }
        _ => {
            runtime.step(work);
            plan.pause(pause, Request::Awaited, Cause::Stress, work);
            Request::Young
        }
    };
    plan.pause(pause, request, Cause::Stress, work);
}
