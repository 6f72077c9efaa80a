//! Where a pause's time went, for a listener that wants to know.

use super::{Extras, pause::Pause};
use crate::{
    base::{
        event::{self, Change, Event, PauseKind, SerialPhase, WorkerPhase},
        latch,
        port::{CpuTime, Port},
        time::{Moment, between},
    },
    collectors::{
        evacuate::Times,
        stopwatch::{Lap, Stopwatch},
    },
    memory::block::{Carver, footprint},
};

/// Takes the `Before` of a pause, and later emits its details.
pub struct Reporter {
    before: fn(&Pause<'_>) -> Before,
    /// Gives the time at which the entry now ends.
    emit: fn(&Pause<'_>, &event::Pause, &Measures) -> Moment,
}

pub static REPORTER: Reporter = Reporter { before: Before::new, emit };

#[derive(Clone, Copy, Default)]
struct Before {
    sizes: Sizes,
    cpu: Option<[u64; 2]>,
}

#[derive(Clone, Copy, Default)]
struct Sizes {
    eden: u32,
    eden_capacity: u32,
    survivors: u32,
    capacity: u32,
}

impl Before {
    fn new(pause: &Pause<'_>) -> Self {
        let Pause { runtime, director, .. } = pause;
        let eden = runtime.eden.lock();
        let region_bytes = director.policy.tuning.region_bytes;
        let sizes = Sizes {
            eden: eden.filled.bytes as u32,
            eden_capacity: eden.allowance.eden_regions * region_bytes,
            survivors: director.survivors.bytes,
            capacity: director.policy.size.regions() * region_bytes,
        };
        drop(eden);
        let nanos = |CpuTime { user, system }| [user, system].map(|time| time.as_nanos() as u64);
        Self { sizes, cpu: runtime.memory.port.cpu_time().map(nanos) }
    }
}

/// The leader's laps. They add up over the increments of a pause.
#[derive(Default)]
pub struct Laps {
    pub choose: Lap,
    pub refine: Lap,
    pub clear_cards: Lap,
    pub register: Lap,
    pub merge: Lap,
    pub parallel: Lap,
    pub settle: Lap,
    pub clear: Lap,
    pub free: Lap,
    pub reclaim: Lap,
}

pub struct Measures {
    before: Before,
    watch: Stopwatch,
    laps: Laps,
    refined: usize,
}

/// The measures of one log entry. They live in the block, if anybody wants them, and the director
/// keeps them between entries.
#[derive(Default)]
pub struct Details(Option<&'static mut Measures>);

impl Details {
    pub const fn footprint(extras: &Extras) -> usize {
        footprint::<Measures>(extras.details.is_some() as usize)
    }

    pub fn new(block: &mut Carver, extras: &Extras, port: &'static dyn Port) -> Self {
        Self(extras.details().map(|_| block.place(Measures::new(Before::default(), port))))
    }

    pub fn begin(pause: &mut Pause<'_>) -> Self {
        let Some(reporter) = pause.runtime.extras.details() else { return Self(None) };
        let mut details = core::mem::take(&mut pause.director.details);
        if let Some(measures) = details.measures() {
            *measures = Measures::new((reporter.before)(pause), pause.runtime.memory.port);
        }
        details
    }

    /// Emits them, and gives the time at which the entry then ends.
    pub fn end(&mut self, pause: &mut Pause<'_>, summary: &event::Pause) -> Option<Moment> {
        let end = (pause.runtime.extras.details()?.emit)(pause, summary, self.measures()?);
        pause.director.details = core::mem::take(self);
        Some(end)
    }

    #[inline(always)]
    fn measures(&mut self) -> Option<&mut Measures> {
        self.0.as_deref_mut().filter(|_| latch::DETAILS.is_set())
    }

    /// Adds the time since the last lap to the one chosen.
    #[inline(always)]
    pub fn lap(&mut self, which: impl FnOnce(&mut Laps) -> &mut Lap) {
        if let Some(Measures { watch, laps, .. }) = self.measures() {
            watch.lap(which(laps));
        }
    }

    #[inline(always)]
    pub fn count_refined(&mut self, cards: usize) {
        if let Some(measures) = self.measures() {
            measures.refined += cards;
        }
    }
}

impl Measures {
    fn new(before: Before, port: &'static dyn Port) -> Self {
        Self { before, watch: Stopwatch::start(port, true), laps: Laps::default(), refined: 0 }
    }
}

fn emit(pause: &Pause<'_>, summary: &event::Pause, details: &Measures) -> Moment {
    let (journal, before, after) = (pause.runtime.journal, details.before, Before::new(pause));
    if matches!(summary.kind, PauseKind::Young | PauseKind::Mixed) {
        emit_workers(pause, details);
        emit_serial(pause, summary, &details.laps);
    }
    if !matches!(summary.kind, PauseKind::Remark | PauseKind::Cleanup) {
        let change = |size: fn(&Sizes) -> u32| Change {
            before: size(&before.sizes),
            after: size(&after.sizes),
        };
        journal.emit(Event::Sizes {
            eden: change(|sizes| sizes.eden),
            eden_capacity: change(|sizes| sizes.eden_capacity),
            survivors: change(|sizes| sizes.survivors),
            capacity: change(|sizes| sizes.capacity),
        });
    }
    if let (Some(before), Some(after)) = (before.cpu, after.cpu) {
        journal.emit(Event::Cpu {
            user: between(before[0], after[0]),
            system: between(before[1], after[1]),
        });
    }
    journal.emit(Event::PauseEnd);
    // Mutators have waited for all this too.
    let now = journal.now();
    journal.lengthen(summary, between(summary.at.wrapping_add(summary.duration), now));
    now
}

/// The leader refines alone before the others join, and that counts as its part of the job.
fn emit_workers(pause: &Pause<'_>, details: &Measures) {
    use WorkerPhase::*;
    #[rustfmt::skip]
    const PHASES: [WorkerPhase; 11] = [
        Start, Roots, UpdateRs, RefinedCards, ScanRs, Copy, Termination, TerminationAttempts, Other,
        Total, End,
    ];
    let (journal, workers) = (pause.runtime.journal, pause.runtime.evacuation.workers);
    let refining = details.laps.refine.nanos();
    let measure = |index, times: &Times| {
        let (update, cards) = if index == 0 { (refining, details.refined) } else { (0, 0) };
        // A pause that only turns eden old has no job, but it has a leader.
        let now = || pause.runtime.memory.port.now();
        let (start, end) = times.span.or_else(|| (index == 0).then(now).map(|now| (now, now)))?;
        let start = start.wrapping_sub(update);
        let laps = [times.roots, times.cards, times.copying, times.termination].map(Lap::nanos);
        Some(PHASES.map(|phase| match phase {
            Start => journal.since_birth(start),
            Roots => laps[0],
            UpdateRs => update,
            RefinedCards => cards as u64,
            ScanRs => laps[1],
            Copy => laps[2],
            Termination => laps[3],
            TerminationAttempts => times.attempts.into(),
            Other => between(start, end).saturating_sub(update + laps.iter().sum::<u64>()),
            Total => between(start, end),
            End => journal.since_birth(end),
        }))
    };
    let mut spreads = PHASES.map(|_| (u64::MAX, 0, 0u64));
    let mut present = 0;
    for (index, worker) in workers.iter().enumerate() {
        let times = core::mem::take(&mut worker.take().times);
        let Some(values) = measure(index, &times) else { continue };
        present += 1;
        for ((min, max, sum), value) in spreads.iter_mut().zip(values) {
            (*min, *max, *sum) = (value.min(*min), value.max(*max), value.wrapping_add(*sum));
        }
    }
    let duration = details.laps.parallel.nanos() + refining;
    journal.emit(Event::Parallel { workers: present, duration });
    for (phase, &(min, max, sum)) in PHASES.into_iter().zip(&spreads) {
        journal.emit(Event::WorkerPhase { phase, min: min.min(max), max, sum });
    }
}

fn emit_serial(pause: &Pause<'_>, summary: &event::Pause, laps: &Laps) {
    let named = laps.parallel.nanos() + laps.refine.nanos() + laps.clear_cards.nanos();
    for (phase, duration) in [
        (SerialPhase::ClearCards, laps.clear_cards.nanos()),
        (SerialPhase::Other, summary.duration.saturating_sub(named)),
        (SerialPhase::ChooseCset, laps.choose.nanos()),
        (SerialPhase::RefProc, laps.settle.nanos()),
        (SerialPhase::RefEnq, laps.clear.nanos()),
        (SerialPhase::RedirtyCards, laps.merge.nanos()),
        (SerialPhase::HumongousRegister, laps.register.nanos()),
        (SerialPhase::HumongousReclaim, laps.reclaim.nanos()),
        (SerialPhase::FreeCset, laps.free.nanos()),
    ] {
        pause.runtime.journal.emit(Event::SerialPhase { phase, duration });
    }
}
