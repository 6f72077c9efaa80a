//! When idle time should go into a cycle that no allocation asks for.
//!
//! Objects can die without any being made, and then only idle time can free and finalize them. But a
//! cycle costs power, so there is one for each time that the program falls quiet, at most.

/// The idle calls with nothing done between them after which a program counts as quiet.
const QUIET_CALLS: u16 = 8;
/// Each cycle that frees little doubles that, up to this many times.
const MOST_SETBACKS: u8 = 8;
/// One part in this many of the heap is worth a cycle. With less, a program that works in bursts would
/// have many times the cycles that its allocation calls for.
const WORTHWHILE_PARTS: u32 = 4;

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

/// What an idle call that has nothing else to do should.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Chore {
    None,
    Cycle,
    /// That cycle is over, and the heap can shrink.
    Shrink,
}

impl Quiet {
    /// `activity` is a number that changes when the program does anything to the heap, of whose `size`
    /// old objects use `used`.
    pub fn chore(&mut self, activity: usize, used: u32, size: u32) -> Chore {
        let worthwhile = size / WORTHWHILE_PARTS;
        if self.state == State::Examining {
            let was_vain = self.used.saturating_sub(used) < worthwhile;
            self.setbacks = if was_vain { MOST_SETBACKS.min(self.setbacks + 1) } else { 0 };
            (self.state, self.used) = (State::Examined, used);
            return Chore::Shrink;
        } else if core::mem::replace(&mut self.activity, activity) != activity {
            (self.state, self.calls) = (State::Unexamined, 0);
        }
        (self.used, self.calls) = (self.used.min(used), self.calls.saturating_add(1));
        // The more the heap has grown, the less sign of quiet it takes.
        let calls = match used - self.used {
            growth if growth >= size / 2 => 1,
            growth if growth >= worthwhile => 2,
            _ => QUIET_CALLS << self.setbacks,
        };
        let is_due = self.state == State::Unexamined && self.calls >= calls;
        if is_due { Chore::Cycle } else { Chore::None }
    }

    pub fn begin_cycle(&mut self, used: u32) {
        (self.state, self.used) = (State::Examining, used);
    }
}
