//! Telling a listener where a pause's time went.

use super::pause::{Reporter, StopTheWorld};
use crate::{
    base::{
        event::{self, Change, Event, PauseKind, SerialPhase, WorkerPhase},
        port::CpuTime,
        time::{Moment, between},
    },
    observe::details::{Before, Laps, Measures, Sizes},
    trace::stopwatch::{Lap, Times},
};

pub static REPORTER: Reporter = Reporter { before, emit };

fn before(pause: &StopTheWorld<'_>) -> Before {
    let runtime = pause.runtime;
    let sizes = runtime.young().map_or_else(Sizes::default, |young| young.sizes(runtime.memory));
    let nanos = |CpuTime { user, system }| [user, system].map(|time| time.as_nanos() as u64);
    Before {
        sizes,
        capacity: runtime.size_bytes() as u32,
        cpu: runtime.memory.port.cpu_time().map(nanos),
    }
}

fn emit(pause: &StopTheWorld<'_>, summary: &event::Pause, details: &Measures) -> Moment {
    let (event_log, after, before) = (pause.runtime.event_log, before(pause), details.before);
    if matches!(summary.kind, PauseKind::Young | PauseKind::Mixed) {
        emit_workers(pause, details);
        emit_serial(pause, summary, &details.laps);
    }
    if !matches!(summary.kind, PauseKind::InitialMark | PauseKind::Remark | PauseKind::Cleanup) {
        let change = |size: fn(&Sizes) -> u32| Change {
            before: size(&before.sizes),
            after: size(&after.sizes),
        };
        event_log.emit(Event::Sizes {
            eden: change(|sizes| sizes.eden),
            eden_capacity: change(|sizes| sizes.eden_capacity),
            survivors: change(|sizes| sizes.survivors),
            capacity: Change { before: before.capacity, after: after.capacity },
        });
    }
    if let (Some(before), Some(after)) = (before.cpu, after.cpu) {
        event_log.emit(Event::Cpu {
            user: between(before[0], after[0]),
            system: between(before[1], after[1]),
        });
    }
    event_log.emit(Event::PauseEnd);
    // Count the time taken to emit the details as part of the pause: mutators are still stopped.
    let now = event_log.now();
    event_log.add_details(summary, now);
    now
}

/// Emits the workers' times for each phase. The leader refines cards alone before the others join,
/// and that counts as its part of the job.
fn emit_workers(pause: &StopTheWorld<'_>, details: &Measures) {
    use WorkerPhase::*;
    #[rustfmt::skip]
    const PHASES: [WorkerPhase; 11] = [
        Start, Roots, UpdateRs, RefinedCards, ScanRs, Copy, Termination, TerminationAttempts, Other,
        Total, End,
    ];
    let (event_log, workers) = (pause.runtime.event_log, pause.runtime.times);
    let refining = details.laps.refine.nanos();
    let measure = |index, times: &Times| {
        let (update, cards) = if index == 0 { (refining, details.refined) } else { (0, 0) };
        // A pause that clears a window runs no job. Report the leader all the same, with an
        // empty span.
        let now = || pause.runtime.memory.port.now();
        let (start, end) = times.span.or_else(|| (index == 0).then(now).map(|now| (now, now)))?;
        let start = start.wrapping_sub(update);
        let laps = [times.roots, times.cards, times.copying, times.termination].map(Lap::nanos);
        Some(PHASES.map(|phase| match phase {
            Start => event_log.since_birth(start),
            Roots => laps[0],
            UpdateRs => update,
            RefinedCards => cards as u64,
            ScanRs => laps[1],
            Copy => laps[2],
            Termination => laps[3],
            TerminationAttempts => times.attempts.into(),
            Other => between(start, end).saturating_sub(update + laps.iter().sum::<u64>()),
            Total => between(start, end),
            End => event_log.since_birth(end),
        }))
    };
    let mut spreads = PHASES.map(|_| (u64::MAX, 0, 0u64));
    let mut present = 0;
    for (index, worker) in workers.iter().enumerate() {
        let times = core::mem::take(&mut *worker.take());
        let Some(values) = measure(index, &times) else { continue };
        present += 1;
        for ((min, max, sum), value) in spreads.iter_mut().zip(values) {
            (*min, *max, *sum) = (value.min(*min), value.max(*max), value.wrapping_add(*sum));
        }
    }
    let duration = details.laps.parallel.nanos() + refining;
    event_log.emit_all(|emit| {
        emit(&Event::Parallel { workers: present, duration });
        for (phase, &(min, max, sum)) in PHASES.into_iter().zip(&spreads) {
            emit(&Event::WorkerPhase { phase, min: min.min(max), max, sum });
        }
    });
}

fn emit_serial(pause: &StopTheWorld<'_>, summary: &event::Pause, laps: &Laps) {
    let named = laps.parallel.nanos() + laps.refine.nanos() + laps.clear_cards.nanos();
    let phases = [
        (SerialPhase::ClearCards, laps.clear_cards.nanos()),
        (SerialPhase::Other, summary.duration.saturating_sub(named)),
        (SerialPhase::ChooseCset, laps.choose.nanos()),
        (SerialPhase::RefProc, laps.trace_reachable.nanos()),
        (SerialPhase::RefEnq, laps.clear.nanos()),
        (SerialPhase::RedirtyCards, laps.merge.nanos()),
        (SerialPhase::HumongousRegister, laps.register.nanos()),
        (SerialPhase::HumongousReclaim, laps.reclaim.nanos()),
        (SerialPhase::FreeCset, laps.free.nanos()),
    ];
    pause.runtime.event_log.emit_all(|emit| {
        for &(phase, duration) in &phases {
            emit(&Event::SerialPhase { phase, duration });
        }
    });
}
