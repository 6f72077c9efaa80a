//! Reads a log as people save it.

mod clock;
mod entry;
mod scan;
mod text;

use std::fmt;

use crate::history::{History, Kind, RegionMap, Run, Span};
use clock::{Stamp, Timed};
use entry::Entry;

/// The newest format that this reader knows.
const VERSION: u32 = 1;

/// Why a file gave no report.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ReadError {
    /// It is an archive.
    Compressed,
    /// Its format is this newer one.
    Version(u32),
    /// It is a log of JDK 9 or later.
    Unified,
    /// It is a log, of a run that never collected.
    NoPauses,
    /// None of this many lines is from a log.
    NoEvents(usize),
}

impl fmt::Display for ReadError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Compressed => write!(f, "the file is compressed: unpack it first"),
            Self::Version(found) => write!(
                f,
                "the log has format {found}, and this reader knows only {VERSION}: use a newer g1gc"
            ),
            Self::Unified => write!(
                f,
                "no GC events in a known format: this is a log of JDK 9 or later, and only those \
                 of g1gc and JDK 8's G1 can be read"
            ),
            Self::NoPauses => write!(f, "no GC events: the log ends before the first pause"),
            Self::NoEvents(lines) => write!(
                f,
                "no GC events in {}: record a log with -verbose:gc or -XX:+PrintGCDetails",
                crate::units::count(*lines, "line")
            ),
        }
    }
}

impl std::error::Error for ReadError {}

/// Finds the log's entries among whatever else the file holds.
///
/// # Errors
///
/// The file has no pause in a format that this reader knows.
pub fn read(bytes: &[u8]) -> Result<History, ReadError> {
    if text::is_compressed(bytes) {
        return Err(ReadError::Compressed);
    }
    let text = text::decode(bytes);
    let mut reader = Reader::default();
    for (number, line) in text::lines(&text) {
        let mut whole = false;
        for (before, entry) in entry::all_in(&line) {
            whole = true;
            reader.take(entry, || Stamp::ending(before, number == 1))?;
        }
        if !whole {
            reader.history.passed_over.push(number);
            // The lines that follow may belong to the pause that was lost here.
            reader.open &= !entry::hints_at_pause(&line);
        }
    }
    match reader.history.pauses.len() {
        0 if reader.started => Err(ReadError::NoPauses),
        0 if text.contains("][gc") => Err(ReadError::Unified),
        0 => Err(ReadError::NoEvents(reader.history.passed_over.len())),
        _ => Ok(reader.finish()),
    }
}

/// A file's lines that are not blank, whatever its encoding, line ends and colour codes.
pub fn plain_text(bytes: &[u8]) -> String {
    text::lines(&text::decode(bytes)).map(|(_, line)| line + "\n").collect()
}

#[derive(Default)]
struct Reader {
    history: History,
    stamps: Vec<(Timed, Stamp)>,
    started: bool,
    marking: bool,
    /// Details and regions belong to the last pause.
    open: bool,
}

impl Reader {
    fn take(&mut self, entry: Entry<'_>, stamp: impl Fn() -> Stamp) -> Result<(), ReadError> {
        let history = &mut self.history;
        let last = history.pauses.last_mut().filter(|_| self.open);
        match (entry, last) {
            (Entry::Version(version), _) if version > VERSION => {
                return Err(ReadError::Version(version));
            }
            (Entry::Start { goal, block, region }, _) => {
                (history.goal, history.block, history.region) = (goal, block, region);
                (self.started, self.marking, self.open) = (true, false, false);
                self.stamps.push((Timed::Start, Stamp::default()));
            }
            (Entry::Pause(mut pause), _) => {
                pause.during_marking = self.marking;
                self.marking &= !matches!(pause.kind, Kind::Cleanup | Kind::Full);
                self.marking |= pause.initial_mark;
                self.open = true;
                self.stamps.push((Timed::Pause(history.pauses.len()), stamp()));
                history.pauses.push(pause);
            }
            (Entry::Assist(duration), _) => {
                self.stamps.push((Timed::Assist(history.assists.len()), stamp()));
                history.assists.push(Span { at: None, duration });
            }
            (Entry::Missed(reason), _) => *history.misses.entry(reason.into()).or_default() += 1,
            (Entry::Dropped(count), _) => {
                history.dropped += u64::from(count);
                self.open = false;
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
        clock::set_times(&mut self.history, &self.stamps);
        self.history
    }
}
