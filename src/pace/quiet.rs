//! When idle time should go into a cycle that no allocation asks for.
//!
//! Objects can die while the program allocates nothing, and then only a cycle in idle time can free
//! and finalize them. But a cycle costs power, so at most one runs each time the program falls
//! quiet.

/// The idle calls with nothing done between them after which a program counts as quiet.
const QUIET_CALLS: u16 = 8;
/// Each cycle that frees little doubles [`QUIET_CALLS`], up to this many times.
const MOST_SETBACKS: u8 = 8;
/// A cycle is worthwhile if it frees one part in this many of the heap. With a lower bar, a program
/// that works in bursts would run many times the cycles that its allocation calls for.
const WORTHWHILE_PARTS: u32 = 4;
/// Once the old generation has grown by one part in this many of the heap, the first idle call
/// starts a cycle. A lower bar starts cycles in busy programs; a higher one leaves them to
/// allocation.
const URGENT_PARTS: u32 = 2;
/// The idle calls that start a cycle after a worthwhile growth. Two is the fewest that show a spell
/// with no activity; more would miss short quiet spells.
const WORTHWHILE_CALLS: u16 = 2;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
enum State {
    #[default]
    Unexamined,
    Examining,
    /// A cycle has run since the program last did anything.
    Examined,
}

#[derive(Default)]
pub struct Quiet {
    activity: usize,
    /// The old bytes in use: when the cycle under way began, or else the least since the last one.
    used: u32,
    calls: u16,
    setbacks: u8,
    state: State,
}

/// The task for an idle call that has nothing else to do.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Chore {
    None,
    Cycle,
    /// The idle cycle is over, and the heap can shrink.
    Shrink,
}

impl Quiet {
    /// Counts an idle call and picks its task. `activity` is a number that changes whenever the
    /// program uses the heap. Old objects take `used` of the heap's `size` bytes.
    pub fn chore(&mut self, activity: usize, used: u32, size: u32) -> Chore {
        let worthwhile = size / WORTHWHILE_PARTS;
        let was_active = core::mem::replace(&mut self.activity, activity) != activity;
        if self.state == State::Examining {
            let was_vain = self.used.saturating_sub(used) < worthwhile;
            self.setbacks = if was_vain { MOST_SETBACKS.min(self.setbacks + 1) } else { 0 };
            // If the cycle has made finalizers due, it takes another to free their objects.
            self.state = if was_active { State::Unexamined } else { State::Examined };
            (self.used, self.calls) = (used, 0);
            return Chore::Shrink;
        } else if was_active {
            (self.state, self.calls) = (State::Unexamined, 0);
        }
        (self.used, self.calls) = (self.used.min(used), self.calls.saturating_add(1));
        // The more the old generation has grown, the fewer quiet calls it takes to start a cycle.
        let calls = match used - self.used {
            growth if growth >= size / URGENT_PARTS => 1,
            growth if growth >= worthwhile => WORTHWHILE_CALLS,
            _ => QUIET_CALLS << self.setbacks,
        };
        let is_due = self.state == State::Unexamined && self.calls >= calls;
        if is_due { Chore::Cycle } else { Chore::None }
    }

    pub fn begin_cycle(&mut self, used: u32) {
        (self.state, self.used) = (State::Examining, used);
    }
}
