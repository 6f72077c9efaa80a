//! Finds the collector's stalls without asking it, from the lengths of a case's steps.

/// The instructions that this core has retired, modulo 2^32.
#[inline(always)]
fn instructions() -> u32 {
    riscv::register::minstret::read() as u32
}

/// What a run cost, in instructions.
#[derive(Clone, Copy, Default)]
pub struct Timing {
    /// The case and the collector together.
    pub total: u64,
    /// The longest stall.
    pub longest: u32,
    /// How many stalls were longer than the goal.
    pub over_goal: u32,
}

/// Times a case a step at a time.
pub struct Watch {
    pub timing: Timing,
    lap_start: u32,
    goal: u32,
}

impl Watch {
    /// Starts the first step, with a pause goal in instructions.
    pub fn start(goal: u32) -> Self {
        Self { timing: Timing::default(), lap_start: instructions(), goal }
    }

    /// Starts a step, and leaves out what came since the last.
    pub fn skip(&mut self) {
        self.lap_start = instructions();
    }

    /// Ends a step. The cases run on no other collector, so a step that writes a large object
    /// states how many of its instructions are its `own_work`.
    #[inline(always)]
    pub fn lap(&mut self, own_work: u32) {
        let step = instructions().wrapping_sub(self.lap_start);
        let (timing, stall) = (&mut self.timing, step.saturating_sub(own_work));
        timing.total += u64::from(step);
        timing.longest = timing.longest.max(stall);
        timing.over_goal += u32::from(stall > self.goal);
        // Reading the counter again leaves these accounts out of the next step.
        self.skip();
    }
}
