//! Events as defmt frames, and back.
//!
//! A frame reads `g1gc/1 Stall { at: 1200, duration: 48000, kind: Pause }` in any defmt viewer. The
//! names in it are public API, so they stay; a change that would mislead a reader raises the
//! number.

use crate::base::event::{
    Cause, Change, ConcurrentPhase, Event, MissReason, Pacing, Pause, PauseKind, Role, SerialPhase,
    StallKind, WorkerPhase,
};
use core::fmt;

/// A [`Listener`](crate::event::Listener) that sends each event to the global defmt logger.
///
/// The frames have no level, so `DEFMT_LOG` does not filter them.
#[cfg(feature = "defmt")]
#[derive(Clone, Copy, Debug, Default)]
pub struct Defmt;

#[cfg(feature = "defmt")]
impl crate::base::event::Listener for Defmt {
    fn event(&self, event: &Event) {
        if send_short(event).is_none() {
            defmt::println!("g1gc/1 {}", event);
        }
    }
}

/// Sends a frequent event in a half to a quarter of the bytes, if its values are small enough.
/// Encoding costs by the byte. The text that a viewer shows is that of the long form.
#[cfg(feature = "defmt")]
fn send_short(event: &Event) -> Option<()> {
    let short = |value: u64| u32::try_from(value).ok();
    // An interned name is two bytes, where a derived one is three.
    macro_rules! name {
        ($value:expr, $type:ident { $($variant:ident $name:literal)* }) => {
            match $value { $($type::$variant => defmt::intern!($name),)* }
        };
    }
    match *event {
        // The measures of a lone worker.
        Event::WorkerPhase { phase, min, max, sum } if min == sum && max == sum => {
            let sum = short(sum)?;
            defmt::println!(
                "g1gc/1 WorkerPhase {{ phase: {0=istr}, min: {1=u32}, max: {1=u32}, sum: {1=u32} }}",
                name!(phase, WorkerPhase {
                    Start "Start" Roots "Roots" UpdateRs "UpdateRs" RefinedCards "RefinedCards"
                    ScanRs "ScanRs" Copy "Copy" Termination "Termination"
                    TerminationAttempts "TerminationAttempts" Other "Other" Total "Total" End "End"
                }),
                sum
            );
        }
        Event::SerialPhase { phase, duration } => {
            let duration = short(duration)?;
            defmt::println!(
                "g1gc/1 SerialPhase {{ phase: {=istr}, duration: {=u32} }}",
                name!(phase, SerialPhase {
                    ClearCards "ClearCards" Other "Other" ChooseCset "ChooseCset" RefProc "RefProc"
                    RefEnq "RefEnq" RedirtyCards "RedirtyCards" HumongousRegister "HumongousRegister"
                    HumongousReclaim "HumongousReclaim" FreeCset "FreeCset"
                }),
                duration
            );
        }
        Event::Regions { first, count, role, live_percent } => {
            let (first, count) = (u16::try_from(first).ok()?, u8::try_from(count).ok()?);
            defmt::println!(
                "g1gc/1 Regions {{ first: {=u16}, count: {=u8}, role: {=istr}, live_percent: {=u8} }}",
                first,
                count,
                name!(role, Role {
                    Free "Free" Eden "Eden" Survivor "Survivor" Old "Old"
                    StartsHumongous "StartsHumongous" ContinuesHumongous "ContinuesHumongous"
                }),
                live_percent
            );
        }
        Event::Stall { at, duration, kind } => {
            let duration = short(duration)?;
            defmt::println!(
                "g1gc/1 Stall {{ at: {=u64}, duration: {=u32}, kind: {=istr} }}",
                at,
                duration,
                name!(kind, StallKind { Pause "Pause" Assist "Assist" Survey "Survey" })
            );
        }
        Event::PauseEnd => defmt::println!("g1gc/1 PauseEnd"),
        _ => return None,
    }
    Some(())
}

/// Why the text of a defmt frame gave no event.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum FrameError {
    /// It is the program's own.
    Foreign,
    /// It is in a format that this version cannot read.
    Version,
    /// It is damaged, or names something that this version does not know.
    Unreadable,
}

impl fmt::Display for FrameError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Foreign => "the frame is not from g1gc",
            Self::Version => "the frame is from a newer g1gc: decode it with that version",
            Self::Unreadable => "the frame is damaged, or from a newer g1gc",
        })
    }
}

impl core::error::Error for FrameError {}

impl Event {
    /// Rebuilds an event from the decoded text of a frame that `Defmt` sent, so that a host can
    /// pass a board's events to a `Log` or a `Recorder`. Fields that it does not know are skipped.
    ///
    /// # Errors
    ///
    /// See [`FrameError`].
    pub fn from_frame(text: &str) -> Result<Self, FrameError> {
        let mut fields = Fields(text.strip_prefix("g1gc/").ok_or(FrameError::Foreign)?);
        if fields.word() != Some("1") {
            return Err(FrameError::Version);
        }
        // A frame that is cut short may end in half a number.
        let whole = text.matches('{').count() == text.matches('}').count();
        fields.event().filter(|_| whole).ok_or(FrameError::Unreadable)
    }
}

/// The rest of a frame.
struct Fields<'a>(&'a str);

/// What a field can hold.
trait Value: Sized {
    fn read(fields: &mut Fields<'_>) -> Option<Self>;
}

/// Builds a struct or variant from the fields of the same names.
macro_rules! read {
    ($from:ident, $($path:ident)::+ { $($field:ident),* }) => {
        $($path)::+ { $($field: $from.get(stringify!($field))?),* }
    };
}

impl<'a> Fields<'a> {
    fn word(&mut self) -> Option<&'a str> {
        let in_word = |c: char| c.is_ascii_alphanumeric() || c == '_';
        let rest = &self.0[self.0.find(in_word)?..];
        let (word, rest) = rest.split_at(rest.find(|c| !in_word(c)).unwrap_or(rest.len()));
        self.0 = rest;
        Some(word)
    }

    fn get<T: Value>(&mut self, name: &str) -> Option<T> {
        while self.word()? != name {}
        T::read(self)
    }

    #[rustfmt::skip]
    fn event(&mut self) -> Option<Event> {
        Some(match self.word()? {
            "Start" => read!(self, Event::Start { goal, block, region, regions }),
            "Pause" => Event::Pause(read!(self, Pause {
                at, duration, kind, cause, initial_mark, evacuation_failed, used, capacity
            })),
            "Parallel" => read!(self, Event::Parallel { workers, duration }),
            "WorkerPhase" => read!(self, Event::WorkerPhase { phase, min, max, sum }),
            "SerialPhase" => read!(self, Event::SerialPhase { phase, duration }),
            "Sizes" => read!(self, Event::Sizes { eden, eden_capacity, survivors, capacity }),
            "Cpu" => read!(self, Event::Cpu { user, system }),
            "PauseEnd" => Event::PauseEnd,
            "Regions" => read!(self, Event::Regions { first, count, role, live_percent }),
            "ConcurrentStart" => read!(self, Event::ConcurrentStart { at, phase }),
            "ConcurrentEnd" => read!(self, Event::ConcurrentEnd { at, phase, duration }),
            "MarkAbort" => read!(self, Event::MarkAbort { at }),
            "Stall" => read!(self, Event::Stall { at, duration, kind }),
            "GoalMissed" => read!(self, Event::GoalMissed { at, duration, reason }),
            "Dropped" => read!(self, Event::Dropped { count }),
            "Exit" => read!(self, Event::Exit {
                capacity, used, region, young_regions, survivor_regions
            }),
            "Mode" => read!(self, Event::Mode { classic }),
            "LogCost" => read!(self, Event::LogCost { at, listener, in_pauses }),
            "Pacing" => read!(self, Event::Pacing { at, pacing }),
            _ => return None,
        })
    }
}

impl Value for Pacing {
    fn read(fields: &mut Fields<'_>) -> Option<Self> {
        Some(read!(fields, Self { room, marking, runway, share_percent }))
    }
}

impl Value for Change {
    fn read(fields: &mut Fields<'_>) -> Option<Self> {
        Some(read!(fields, Self { before, after }))
    }
}

macro_rules! parsed {
    ($($type:ty),*) => {$(
        impl Value for $type {
            fn read(fields: &mut Fields<'_>) -> Option<Self> {
                fields.word()?.parse().ok()
            }
        }
    )*};
}

parsed!(bool, u8, u32, u64);

macro_rules! named {
    ($($type:ty { $($variant:ident)* })*) => {$(
        impl Value for $type {
            fn read(fields: &mut Fields<'_>) -> Option<Self> {
                // Stops compiling when the enum has a variant that the list lacks.
                let _ = |value| match value { $(Self::$variant)|* => () };
                match fields.word()? {
                    $(stringify!($variant) => Some(Self::$variant),)*
                    _ => None,
                }
            }
        }
    )*};
}

named! {
    PauseKind { Young Mixed Remark Cleanup Full InitialMark }
    Cause { EdenFull HumongousAllocation AllocationFailure Marking Requested Idle Stress }
    WorkerPhase {
        Start Roots UpdateRs RefinedCards ScanRs Copy Termination TerminationAttempts Other Total End
    }
    SerialPhase {
        ClearCards Other ChooseCset RefProc RefEnq RedirtyCards HumongousRegister HumongousReclaim
        FreeCset
    }
    ConcurrentPhase { RootRegionScan Mark Cleanup }
    Role { Free Eden Survivor Old StartsHumongous ContinuesHumongous }
    StallKind { Pause Assist Survey }
    MissReason {
        FullCollection EvacuationFailure SlowSafepoint Roots GoalTooSmall FixedYoungSize Interval
        Misprediction AllocationStall StoppedClock
    }
}
