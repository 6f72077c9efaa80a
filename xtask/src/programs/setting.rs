//! What a measurement of the programs can vary.

use std::fmt;

/// The sizes of a run. Under icount, a nanosecond is an instruction.
#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::Args)]
pub struct Setting {
    /// The block, with the collector's metadata.
    #[arg(long, value_name = "N", default_value_t = Self::USUAL.kib)]
    #[arg(value_parser = clap::value_parser!(u32).range(16..=4096))]
    pub kib: u32,
    /// The share of the block that is alive.
    #[arg(long, value_name = "PERCENT", default_value_t = Self::USUAL.live)]
    #[arg(value_parser = clap::value_parser!(u32).range(1..100))]
    pub live: u32,
    /// The pause goal.
    #[arg(long, value_name = "INSTRUCTIONS", default_value_t = Self::USUAL.goal)]
    #[arg(value_parser = clap::value_parser!(u32).range(1..))]
    pub goal: u32,
    /// The pause interval, or 0 for none.
    #[arg(long, value_name = "INSTRUCTIONS", default_value_t = Self::USUAL.interval)]
    pub interval: u32,
    /// Other work that the program does in each step, as an interpreter would.
    #[arg(long, value_name = "INSTRUCTIONS", default_value_t = Self::USUAL.think)]
    #[arg(value_parser = clap::value_parser!(u32).range(..=1_000_000))]
    pub think: u32,
    /// The program's own work in the frame whose stretch is reported.
    #[arg(long, value_name = "INSTRUCTIONS", default_value_t = Self::USUAL.frame)]
    #[arg(value_parser = clap::value_parser!(u32).range(1..))]
    pub frame: u32,
    /// Where the random numbers start.
    #[arg(long, value_name = "N", default_value_t = Self::USUAL.seed)]
    #[arg(value_parser = clap::value_parser!(u32).range(1..))]
    pub seed: u32,
}

impl Setting {
    pub const USUAL: Self =
        Self { kib: 128, live: 40, goal: 50_000, interval: 0, think: 0, frame: 100_000, seed: 1 };
    pub const LARGE: Self = Self { kib: 1024, ..Self::USUAL };
    pub const HURRIED: Self = Self { goal: 15_000, ..Self::USUAL };
    pub const CROWDED: Self = Self { live: 60, ..Self::USUAL };

    pub fn block_bytes(self) -> u32 {
        self.kib * 1024
    }

    pub fn live_bytes(self) -> u32 {
        self.block_bytes() / 100 * self.live
    }

    /// The block, the goal and the interval as g1gc's options.
    pub fn options(self) -> String {
        let millis = |instructions| f64::from(instructions) / 1e6;
        let mut options = format!("-Xmx{}k -XX:MaxGCPauseMillis={}", self.kib, millis(self.goal));
        if self.interval != 0 {
            options += &format!(" -XX:GCPauseIntervalMillis={}", millis(self.interval));
        }
        options
    }
}

/// The flags that ask for this setting.
impl fmt::Display for Setting {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { kib, live, goal, interval, think, frame, seed } = *self;
        write!(f, "--kib {kib} --live {live} --goal {goal}")?;
        for (flag, value, usual) in [
            ("interval", interval, Self::USUAL.interval),
            ("think", think, Self::USUAL.think),
            ("frame", frame, Self::USUAL.frame),
            ("seed", seed, Self::USUAL.seed),
        ] {
            if value != usual {
                write!(f, " --{flag} {value}")?;
            }
        }
        Ok(())
    }
}
