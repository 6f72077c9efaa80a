//! Reads a log as people save it.

mod clock;
mod entry;
mod error;
mod open;
mod scan;
pub(crate) mod text;

use crate::history::{Collector, History, Kind, LogCost, Miss, RegionMap, Run, Span, Stall};
use clock::{Stamp, Timed};
use entry::Entry;
pub use error::ReadError;
use open::{Effect, Open};
use scan::enclosed;

/// Lines between two reports of progress.
const PROGRESS_LINES: usize = 4096;

/// Finds the log's entries among whatever else the file holds.
///
/// # Errors
///
/// The file has no pause in a format that this reader knows.
pub fn read(bytes: &[u8]) -> Result<History, ReadError> {
    read_with_progress(bytes, &|_| {})
}

/// Tells `progress` now and then about what share of the file it has read.
pub(crate) fn read_with_progress(
    bytes: &[u8],
    progress: &dyn Fn(f64),
) -> Result<History, ReadError> {
    if text::is_compressed(bytes) {
        return Err(ReadError::Compressed);
    }
    let text = text::decode(bytes);
    let (mut reader, mut done) = (Reader::default(), 0);
    for (number, line) in text::lines(&text) {
        reader.line(number, &line)?;
        done += line.len() + 1;
        if number % PROGRESS_LINES == 0 {
            progress(done as f64 / text.len() as f64);
        }
    }
    reader.lose_open();
    let Reader { history, foreign, first_lost, .. } = &reader;
    // Other collectors print `[Full GC` too.
    let is_g1 = reader.is_g1gc || history.pauses.iter().any(|pause| pause.kind != Kind::Full);
    match (history.pauses.len(), *foreign, *first_lost) {
        (_, Some(line), _) if !is_g1 => Err(ReadError::OtherCollector(line)),
        (1.., ..) => Ok(reader.finish()),
        (.., Some(line)) => Err(ReadError::Unfinished(line)),
        _ if text.contains("][gc") => Err(ReadError::Unified),
        _ if text.contains("g1gc/") && text.contains(" { at: ") => Err(ReadError::Frames),
        _ if reader.started => Err(ReadError::NoPauses),
        _ if text::is_binary(&text) => Err(ReadError::Binary),
        _ => Err(ReadError::NoEvents(history.passed_over.len())),
    }
}

#[derive(Default)]
struct Reader {
    history: History,
    stamps: Vec<(Timed, Stamp)>,
    started: bool,
    is_g1gc: bool,
    marking: bool,
    open: Option<Open>,
    /// Details and regions belong to the last pause.
    takes_details: bool,
    /// The first line of another collector's.
    foreign: Option<usize>,
    /// The first line of a pause that never ended.
    first_lost: Option<usize>,
}

impl Reader {
    /// Goes from bracket to bracket. No step looks far ahead, so the time is linear.
    fn line(&mut self, number: usize, line: &str) -> Result<(), ReadError> {
        let (mut rest, mut is_used) = (line, false);
        loop {
            let (before, from) = rest.split_at(rest.find('[').unwrap_or(rest.len()));
            is_used |= self.go_on(before);
            if from.is_empty() {
                break;
            }
            let stamp = || Stamp::ending(before, number == 1 && rest.len() == line.len());
            let whole = || {
                let (inside, after) = enclosed(from, b'[', b']')?;
                Some((entry::parse(inside)?, after))
            };
            rest = if let Some((open, after)) = Open::begin(from, number, stamp) {
                self.lose_open();
                (self.open, self.takes_details, is_used) = (Some(open), false, true);
                after
            } else if let Some((entry, after)) = whole() {
                self.take(entry, stamp)?;
                is_used = true;
                after
            } else {
                if entry::is_foreign(from) {
                    self.foreign.get_or_insert(number);
                }
                self.open.as_mut().map_or(&from[1..], |open| open.bracket(from))
            };
        }
        if is_used {
            return Ok(());
        }
        if let Some(entry) = entry::unbracketed(line) {
            return self.take(entry, Stamp::default);
        }
        self.history.passed_over.push(number);
        // The lines that follow may belong to a pause whose start was lost here.
        self.takes_details &= !entry::hints_at_pause(line);
        Ok(())
    }

    /// Gives text between brackets to the open pause. `true` if that had a use for it.
    fn go_on(&mut self, text: &str) -> bool {
        match self.open.as_mut().map_or(Effect::None, |open| open.text(text)) {
            Effect::None => return false,
            Effect::Inner => {}
            Effect::Damaged => self.lose_open(),
            Effect::Ended => self.end_open(),
        }
        true
    }

    fn end_open(&mut self) {
        let Some(Open { mut pause, stamp, .. }) = self.open.take() else { return };
        pause.during_marking = self.marking;
        self.marking &= !matches!(pause.kind, Kind::Cleanup | Kind::Full);
        self.marking |= pause.initial_mark;
        self.takes_details = true;
        self.stamps.push((Timed::Pause(self.history.pauses.len()), stamp));
        self.history.pauses.push(pause);
    }

    /// Gives up the open pause, whose end is not in the file.
    fn lose_open(&mut self) {
        if let Some(Open { line, .. }) = self.open.take() {
            self.first_lost.get_or_insert(line);
            self.history.passed_over.push(line);
        }
    }

    fn take(&mut self, entry: Entry<'_>, stamp: impl Fn() -> Stamp) -> Result<(), ReadError> {
        if !matches!(entry, Entry::Aside | Entry::Marked) {
            self.lose_open();
        }
        let history = &mut self.history;
        let last = history.pauses.last_mut().filter(|_| self.takes_details);
        let mut timed = |what, at: Option<f64>, duration| {
            self.stamps.push((what, at.map_or_else(&stamp, Stamp::exact)));
            Span { at: None, duration }
        };
        match (entry, last) {
            (Entry::Version { number, .. }, _) if number > error::VERSION => {
                return Err(ReadError::Version(number));
            }
            (Entry::Version { collector, .. }, _) => {
                (history.collector, self.is_g1gc) = (collector, true);
            }
            (Entry::Flags { goal }, _) => (history.goal, self.started) = (goal, true),
            (Entry::Start { goal, block, region }, _) => {
                (history.goal, history.block, history.region) =
                    (Some(goal), Some(block), Some(region));
                (self.started, self.marking, self.takes_details) = (true, false, false);
                self.stamps.push((Timed::Start, Stamp::default()));
            }
            (Entry::Stall { at, duration, kind }, _) => {
                let span = timed(Timed::Stall(history.stalls.len()), at, duration);
                history.stalls.push(Stall { span, kind });
            }
            (Entry::Missed { at, duration, reason }, _) => {
                let span = timed(Timed::Miss(history.misses.len()), at, duration);
                history.misses.push(Miss { span, reason: reason.into() });
            }
            (Entry::LogCost { at, listener, in_pauses }, _) => {
                let listener = timed(Timed::LogCost(history.log_costs.len()), at, listener);
                history.log_costs.push(LogCost { listener, in_pauses });
            }
            (Entry::Pacing(pacing), _) => history.pacings.push(pacing),
            (Entry::Marked, _) => self.marking = false,
            (Entry::Dropped(count), _) => {
                history.dropped += u64::from(count);
                self.takes_details = false;
            }
            (Entry::Phase(phase, duration), Some(pause)) => {
                pause.phases.get_or_insert_default()[phase] = duration;
            }
            (Entry::Heap(heap), Some(pause)) => pause.heap = Some(heap),
            (Entry::Regions(runs), Some(_)) => self.regions(runs),
            _ => {}
        }
        Ok(())
    }

    fn regions(&mut self, runs: Vec<Run>) {
        let pause = self.history.pauses.len() - 1;
        let follows = |map: &RegionMap| match (map.runs.last(), runs.first()) {
            (Some(last), Some(next)) => last.first + last.count <= next.first,
            _ => false,
        };
        match self.history.maps.last_mut() {
            Some(map) if map.pause == pause && follows(map) => map.runs.extend(runs),
            _ => self.history.maps.push(RegionMap { pause, runs }),
        }
    }

    fn finish(mut self) -> History {
        let history = &mut self.history;
        clock::set_times(history, &self.stamps);
        history.passed_over.sort();
        history.passed_over.dedup();
        // A log that was joined late has no first line, but HotSpot prints none of these.
        let is_own = history.block.is_some()
            || !(history.stalls.is_empty() && history.misses.is_empty() && history.maps.is_empty())
            || !history.pacings.is_empty()
            || history
                .pauses
                .iter()
                .any(|pause| pause.kind == Kind::InitialMark || pause.cause == "G1 Marking Cycle");
        if !self.is_g1gc && is_own {
            history.collector = Collector::G1gc;
        }
        self.history
    }
}
