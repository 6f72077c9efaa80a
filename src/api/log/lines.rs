//! Turns each event into its line.

use core::fmt::{self, Write};

use super::{
    LogOptions, details,
    regions::RegionLine,
    units::{Date, Exact, Fixed, Size, millis, seconds},
};
use crate::base::event::{Cause, ConcurrentPhase, Event, Pause, PauseKind, StallKind};

/// Raised when a reader of the old format would misread the new one.
const VERSION: u32 = 1;

#[derive(Debug)]
pub(super) struct Printer<W> {
    out: W,
    options: LogOptions,
    /// The pause whose details are arriving.
    pause: Option<Pause>,
    /// Its workers, or 0 if not known.
    workers: u32,
    regions: RegionLine,
}

impl<W: Write> Printer<W> {
    pub(super) const fn new(out: W, options: LogOptions) -> Self {
        Self { out, options, pause: None, workers: 0, regions: RegionLine::new() }
    }

    pub(super) fn finish(mut self) -> W {
        let _ = self.regions.flush(&mut self.out);
        self.out
    }

    pub(super) fn print(&mut self, event: &Event) -> fmt::Result {
        if !self.options.enabled {
            return Ok(());
        }
        if let Event::Regions { first, count, role, live_percent } = *event {
            return self.regions.add(&mut self.out, first, count, role, live_percent);
        }
        self.regions.flush(&mut self.out)?;
        match *event {
            Event::Start { goal, block, region, regions } => {
                self.regions.expect(regions);
                let (goal, block, region) = (Fixed::<6>::of(goal, 1), Exact(block), Exact(region));
                writeln!(self.out, "g1gc log {VERSION}")?;
                writeln!(
                    self.out,
                    "[G1Ergonomics (Heap) goal: {goal} ms, block: {block}, regions: {regions}, \
                     region size: {region}]"
                )
            }
            Event::Pause(pause) => self.pause(pause),
            Event::ConcurrentStart { at, phase } => {
                self.stamped(at, format_args!("GC concurrent-{}-start", name(phase)))
            }
            Event::ConcurrentEnd { at, phase, duration } => {
                let (phase, duration) = (name(phase), seconds(duration));
                self.stamped(at, format_args!("GC concurrent-{phase}-end, {duration} secs"))
            }
            Event::MarkAbort { at } => self.stamped(at, format_args!("GC concurrent-mark-abort")),
            // What HotSpot has no line for goes under G1Ergonomics, which its tools pass over.
            Event::GoalMissed { at, duration, reason } => {
                let time = millis(duration);
                self.stamped(
                    at,
                    format_args!("G1Ergonomics (Goal) missed: {time} ms, reason: {reason}"),
                )
            }
            Event::Dropped { count } => {
                (self.pause, self.workers) = (None, 0);
                writeln!(self.out, "[G1Ergonomics (Log) events dropped: {count}]")
            }
            _ if self.options.details => self.detail(event),
            _ => Ok(()),
        }
    }

    fn detail(&mut self, event: &Event) -> fmt::Result {
        let out = &mut self.out;
        match (*event, self.pause) {
            (Event::Parallel { workers, duration }, _) => {
                self.workers = workers;
                details::parallel(out, workers, duration)
            }
            (Event::WorkerPhase { phase, min, max, sum }, _) if self.workers > 0 => {
                details::worker_phase(out, phase, self.workers, [min, max, sum])
            }
            (Event::SerialPhase { phase, duration }, _) => {
                details::serial_phase(out, phase, duration)
            }
            (Event::Sizes { eden, eden_capacity, survivors, capacity }, Some(pause)) => {
                details::sizes(out, [eden, eden_capacity], survivors, [pause.used, capacity])
            }
            (Event::Cpu { user, system }, Some(pause)) => {
                details::times(out, user, system, pause.duration)
            }
            (Event::PauseEnd, _) => {
                (self.pause, self.workers) = (None, 0);
                Ok(())
            }
            (Event::Stall { at, duration, kind: StallKind::Assist }, _) => {
                let time = millis(duration);
                self.stamped(at, format_args!("G1Ergonomics (Pacing) assist: {time} ms"))
            }
            (Event::Exit { capacity, used, region, young_regions, survivor_regions }, _) => {
                details::summary(out, capacity, used, region, young_regions, survivor_regions)
            }
            _ => Ok(()),
        }
    }

    fn pause(&mut self, pause: Pause) -> fmt::Result {
        (self.pause, self.workers) = (Some(pause), 0);
        self.stamp(pause.at)?;
        let (out, cause) = (&mut self.out, cause(pause.cause));
        match pause.kind {
            PauseKind::Young => write!(out, "[GC pause ({cause}) (young)"),
            PauseKind::Mixed => write!(out, "[GC pause ({cause}) (mixed)"),
            PauseKind::Remark => out.write_str("[GC remark"),
            PauseKind::Cleanup => out.write_str("[GC cleanup"),
            PauseKind::Full => write!(out, "[Full GC ({cause}) "),
        }?;
        if pause.initial_mark {
            out.write_str(" (initial-mark)")?;
        }
        if pause.evacuation_failed {
            out.write_str(" (to-space exhausted)")?;
        }
        let sized = match pause.kind {
            PauseKind::Young | PauseKind::Mixed => !self.options.details,
            PauseKind::Remark => false,
            PauseKind::Cleanup | PauseKind::Full => true,
        };
        if sized {
            let [before, after, capacity] =
                [pause.used.before, pause.used.after, pause.capacity].map(Size::<0>);
            write!(out, " {before}->{after}({capacity})")?;
        }
        writeln!(out, ", {} secs]", seconds(pause.duration))
    }

    fn stamped(&mut self, at: u64, text: fmt::Arguments<'_>) -> fmt::Result {
        self.stamp(at)?;
        writeln!(self.out, "[{text}]")
    }

    fn stamp(&mut self, at: u64) -> fmt::Result {
        if self.options.date_stamps {
            write!(self.out, "{}: ", Date::after(self.options.origin, at))?;
        }
        if self.options.time_stamps {
            write!(self.out, "{}: ", Fixed::<6>::of(at, 1000))?;
        }
        Ok(())
    }
}

fn cause(cause: Cause) -> &'static str {
    match cause {
        Cause::EdenFull => "G1 Evacuation Pause",
        Cause::HumongousAllocation => "G1 Humongous Allocation",
        Cause::AllocationFailure => "Allocation Failure",
        Cause::Marking => "G1 Marking Cycle",
        Cause::Requested => "System.gc()",
        Cause::Idle => "G1 Periodic Collection",
        Cause::Stress => "Stress Test",
    }
}

fn name(phase: ConcurrentPhase) -> &'static str {
    match phase {
        ConcurrentPhase::RootRegionScan => "root-region-scan",
        ConcurrentPhase::Mark => "mark",
        ConcurrentPhase::Cleanup => "cleanup",
    }
}
