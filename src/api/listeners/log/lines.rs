//! Turns each event into its line.

use super::{
    LogOptions, details,
    notes::{Ergonomics, Header},
    regions::RegionLine,
    units::{Date, Fixed, Size, millis, seconds},
};
use crate::base::event::{Cause, ConcurrentPhase, Event, Pacing, Pause, PauseKind, StallKind};
use core::{
    fmt::{self, Write},
    mem::take,
    ops::Range,
};

#[derive(Debug)]
pub(super) struct Printer<W> {
    out: W,
    options: LogOptions,
    /// It waits for the heap's mode, which decides its form.
    header: Option<Header>,
    /// The heap is classic, so the log keeps to the shapes that HotSpot's tools accept.
    is_classic: bool,
    /// When the last pause began.
    at: u64,
    /// The current stop of the world has had a line.
    has_entry: bool,
    /// When the last sweep ran.
    sweep: Range<u64>,
    /// The pause whose details are arriving.
    pause: Option<Pause>,
    /// Its workers, or 0 if not known.
    workers: u32,
    regions: RegionLine,
}

impl<W: Write> Printer<W> {
    pub(super) const fn new(out: W, options: LogOptions) -> Self {
        Self {
            out,
            options,
            header: None,
            is_classic: false,
            at: 0,
            has_entry: false,
            sweep: 0..0,
            pause: None,
            workers: 0,
            regions: RegionLine::new(),
        }
    }

    pub(super) fn finish(mut self) -> W {
        let _ = self.flush();
        self.out
    }

    pub(super) fn print(&mut self, event: &Event) -> fmt::Result {
        if !self.options.enabled {
            return Ok(());
        }
        match *event {
            Event::Mode { classic } => self.is_classic = classic,
            Event::Regions { first, count, role, live_percent } if self.header.is_none() => {
                let classic = self.is_classic.then_some(self.at);
                return self.regions.add(&mut self.out, classic, first, count, role, live_percent);
            }
            _ => {}
        }
        // A line that fails must not take this event's with it.
        let flushed = self.flush();
        self.line(event).and(flushed)
    }

    /// Prints what has waited for the next event.
    fn flush(&mut self) -> fmt::Result {
        match self.header.take() {
            Some(header) => header.print(&mut self.out, self.is_classic),
            None => self.regions.flush(&mut self.out, self.is_classic.then_some(self.at)),
        }
    }

    fn line(&mut self, event: &Event) -> fmt::Result {
        match *event {
            Event::Start { goal, block, region, regions } => {
                self.regions.expect(regions);
                self.header = Some(Header { goal, block, region, regions });
                (self.is_classic, self.at, self.has_entry, self.sweep) = (false, 0, false, 0..0);
                Ok(())
            }
            Event::Regions { .. } => self.print(event),
            Event::Pause(pause) => self.pause(pause),
            Event::ConcurrentStart { at, phase } => {
                if phase == ConcurrentPhase::Cleanup {
                    self.sweep = at..u64::MAX;
                }
                self.stamped(at, format_args!("GC concurrent-{}-start", name(phase)))
            }
            Event::ConcurrentEnd { at, phase, duration } => {
                self.sweep.end = self.sweep.end.min(at);
                let (phase, duration) = (name(phase), seconds(duration));
                self.stamped(at, format_args!("GC concurrent-{phase}-end, {duration} secs"))
            }
            Event::MarkAbort { at } => self.stamped(at, format_args!("GC concurrent-mark-abort")),
            Event::Stall { at, duration, kind: StallKind::Pause } if !take(&mut self.has_entry) => {
                self.timed(at, "(Pacing) wait", duration, format_args!(""))
            }
            Event::GoalMissed { at, duration, reason } => {
                self.timed(at, "(Goal) missed", duration, format_args!(", reason: {reason}"))
            }
            Event::LogCost { at, listener, in_pauses } => {
                let in_pauses = millis(in_pauses);
                self.timed(
                    at,
                    "(Log) listener",
                    listener,
                    format_args!(", in pauses: {in_pauses} ms"),
                )
            }
            Event::Pacing { at, pacing: Pacing { room, marking, runway, share_percent } } => {
                let more = format_args!(
                    ", room: {room} bytes, runway: {runway} bytes, share: {share_percent}%"
                );
                self.timed(at, "(Pacing) next marking", marking.into(), more)
            }
            Event::Dropped { count } => {
                (self.pause, self.workers, self.has_entry) = (None, 0, false);
                let start = Ergonomics(self.is_classic.then_some(self.at));
                writeln!(self.out, "{start} (Log) events dropped: {count}]")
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
                self.pause = None;
                details::times(out, Some([user, system]), pause.duration)
            }
            (Event::PauseEnd, pause) => {
                (self.pause, self.workers) = (None, 0);
                // HotSpot's tools take all that comes before a `Times` line for the pause's
                // details.
                let untimed = pause.filter(|_| self.is_classic);
                untimed.map_or(Ok(()), |pause| details::times(out, None, pause.duration))
            }
            (Event::Stall { at, duration, kind }, _) if kind != StallKind::Pause => {
                let sweeps = kind == StallKind::Survey || self.sweep.contains(&at);
                let work = if sweeps { ", sweeping" } else { "" };
                self.timed(at, "(Pacing) assist", duration, format_args!("{work}"))
            }
            (Event::Exit { capacity, used, region, young_regions, survivor_regions }, _) => {
                details::summary(out, capacity, used, region, young_regions, survivor_regions)
            }
            _ => Ok(()),
        }
    }

    fn pause(&mut self, pause: Pause) -> fmt::Result {
        (self.pause, self.workers, self.at, self.has_entry) = (Some(pause), 0, pause.at, true);
        if pause.kind == PauseKind::Full {
            self.sweep.end = self.sweep.end.min(pause.at);
        }
        self.stamp(pause.at)?;
        let (out, cause) = (&mut self.out, cause(pause.cause));
        match pause.kind {
            PauseKind::Young => write!(out, "[GC pause ({cause}) (young)"),
            PauseKind::Mixed => write!(out, "[GC pause ({cause}) (mixed)"),
            PauseKind::InitialMark => write!(out, "[GC pause ({cause})"),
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
            PauseKind::InitialMark | PauseKind::Cleanup | PauseKind::Full => true,
        };
        if sized {
            let [before, after, capacity] =
                [pause.used.before, pause.used.after, pause.capacity].map(Size::<0>);
            write!(out, " {before}->{after}({capacity})")?;
        }
        writeln!(out, ", {} secs]", seconds(pause.duration))
    }

    /// A line for a stretch of time that HotSpot has no line for.
    fn timed(
        &mut self,
        at: u64,
        what: &str,
        duration: u64,
        more: fmt::Arguments<'_>,
    ) -> fmt::Result {
        let (start, time) = (Ergonomics(self.is_classic.then_some(at)), millis(duration));
        if self.is_classic {
            let at = Fixed::<6>::of(at, 1000);
            return writeln!(self.out, "{start} {what}: {time} ms, at: {at} secs{more}]");
        }
        self.stamp(at)?;
        writeln!(self.out, "{start} {what}: {time} ms{more}]")
    }

    fn stamped(&mut self, at: u64, text: fmt::Arguments<'_>) -> fmt::Result {
        self.stamp(at)?;
        writeln!(self.out, "[{text}]")
    }

    fn stamp(&mut self, at: u64) -> fmt::Result {
        if self.options.date_stamps {
            write!(self.out, "{}: ", Date::after(self.options.origin, at))?;
        }
        // HotSpot's tools cannot read details without them.
        if self.options.time_stamps || (self.is_classic && self.options.details) {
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
