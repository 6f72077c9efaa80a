//! Finds a collector's stalls without asking it, from the gaps between a program's steps.

/// No step of a program takes this many instructions, so a longer gap is the collector's.
const LEAST_STALL: u32 = 2_500;

/// Utilisation is the program's share of the worst stretch of this many instructions.
const WINDOW: u32 = 500_000;

/// Room for all the stalls that can end in one window.
const HISTORY: usize = (WINDOW / LEAST_STALL + 2).next_power_of_two() as usize;

/// The instructions that this core has retired, modulo 2^32.
#[cfg(target_arch = "riscv32")]
#[inline(always)]
pub(crate) fn instructions() -> u32 {
    riscv::register::minstret::read() as u32
}

/// Other targets run the programs untimed.
#[cfg(not(target_arch = "riscv32"))]
pub(crate) fn instructions() -> u32 {
    0
}

/// What a run cost, in instructions. It is measured only on RV32.
#[derive(Clone, Copy, Debug, Default)]
pub struct Timing {
    /// The program and the collector together.
    pub total: u64,
    /// The longest stall.
    pub longest: u32,
    /// How many stalls were longer than the goal.
    pub over_goal: u32,
    /// The most that was lost to stalls in one window.
    worst_window: u32,
}

impl Timing {
    /// The program's share of its worst 500,000 instructions, in percent.
    pub fn utilisation(&self) -> u32 {
        WINDOW.saturating_sub(self.worst_window) * 100 / WINDOW
    }
}

#[derive(Clone, Copy, Default)]
struct Stall {
    end: u64,
    length: u32,
}

/// Times a program a step at a time.
pub struct Watch {
    /// The cost so far.
    pub timing: Timing,
    lap_start: u32,
    goal: u32,
    /// The stalls that ended in the latest window are `oldest..next`, modulo the length.
    history: [Stall; HISTORY],
    oldest: usize,
    next: usize,
    history_sum: u64,
}

impl Watch {
    /// Starts the first step, with a pause goal in instructions.
    pub fn start(goal: u32) -> Self {
        let (timing, history) = (Timing::default(), [Stall::default(); HISTORY]);
        let mut watch =
            Self { timing, lap_start: 0, goal, history, oldest: 0, next: 0, history_sum: 0 };
        watch.lap_start = instructions();
        watch
    }

    /// Ends a step. A step that fills a large object names the `allowance` that this may take.
    #[inline(always)]
    pub fn lap(&mut self, allowance: u32) {
        let gap = instructions().wrapping_sub(self.lap_start);
        self.timing.total += u64::from(gap);
        if gap > LEAST_STALL + allowance {
            self.record(gap - allowance);
        }
        // Read again, to leave these accounts out.
        self.lap_start = instructions();
    }

    #[cold]
    fn record(&mut self, length: u32) {
        let timing = &mut self.timing;
        timing.longest = timing.longest.max(length);
        if length > self.goal {
            timing.over_goal += 1;
        }
        self.history[self.next % HISTORY] = Stall { end: timing.total, length };
        self.next += 1;
        self.history_sum += u64::from(length);

        // No window is worse than the worst of those that end where a stall does.
        let window_start = timing.total.saturating_sub(WINDOW.into());
        let mut first = self.history[self.oldest % HISTORY];
        while first.end <= window_start {
            self.history_sum -= u64::from(first.length);
            self.oldest += 1;
            first = self.history[self.oldest % HISTORY];
        }
        let before_window = window_start.saturating_sub(first.end - u64::from(first.length));
        timing.worst_window = timing.worst_window.max((self.history_sum - before_window) as u32);
    }
}

#[test]
fn utilisation_counts_only_what_lies_in_the_window() {
    let mut watch = Watch::start(50_000);
    for (end, length) in [(100_000, 100_000), (550_000, 200_000), (2_000_000, 10_000)] {
        watch.timing.total = end;
        watch.record(length);
    }
    let timing = watch.timing;
    assert_eq!((timing.longest, timing.over_goal, timing.utilisation()), (200_000, 2, 50));
}
