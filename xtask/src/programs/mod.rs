//! `cargo xtask programs`: ordinary programs on g1gc and on a mark and sweep, timed from outside.

mod comparison;
mod firmware;
pub mod probes;
mod setting;
pub mod sizing;
mod timing;

pub use comparison::{Comparison, Row};
pub use firmware::{Firmware, MARK_SWEEP, in_parallel};
pub use setting::Setting;

use crate::{
    process::{all, bad_arguments},
    table::Table,
};
use anyhow::{Result, ensure};
use g1gc::Options;
use g1gc_programs::{LEAST_LIVE_BYTES, PROGRAMS, Program};

/// Names that stand for the other measurements.
const FILL: &str = "fill";
const FULL: &str = "full";
const SIZING: &str = "sizing";

/// The name that stands for all programs of small objects.
const SMALL: &str = "small";

/// Options that the setting decides.
const TAKEN_OPTIONS: [(&str, &str); 4] = [
    ("-Xmx", "--kib"),
    ("-XX:MaxHeapSize", "--kib"),
    ("-XX:MaxGCPauseMillis", "--goal"),
    ("-XX:GCPauseIntervalMillis", "--interval"),
];

/// The options of `cargo xtask programs`.
#[derive(Debug, clap::Args)]
#[command(after_help = "Collector options (-XX:..) may stand anywhere.")]
pub struct Args {
    /// The programs to run [default: all], or small, for those of small objects. Or fill, for the
    /// share of the heap that equal arrays can use, full, for the cost of a full collection, or
    /// sizing, for how well `Sizing` chooses a block.
    #[arg(value_name = "NAME")]
    names: Vec<String>,
    #[command(flatten)]
    setting: Setting,
    /// See `wrap_collector_options`.
    #[arg(long, hide = true)]
    collector: Vec<String>,
}

impl Args {
    fn programs(&self) -> Result<Vec<&'static Program>> {
        if self.names.is_empty() {
            return Ok(PROGRAMS.iter().collect());
        }
        let mut known: Vec<&str> = PROGRAMS.iter().map(|program| program.name).collect();
        known.extend([SMALL, FILL, FULL, SIZING]);
        if let Some(name) = self.names.iter().find(|name| !known.contains(&name.as_str())) {
            let known = known.join(", ");
            return Err(bad_arguments(format!("no program '{name}'; choose from {known}")));
        }
        let is_named =
            |it: &&Program| self.names(it.name) || (it.has_small_objects && self.names(SMALL));
        Ok(PROGRAMS.iter().filter(is_named).collect())
    }

    fn names(&self, name: &str) -> bool {
        self.names.iter().any(|named| named == name)
    }

    /// Refuses here, once, what every run of the firmware would refuse.
    fn check(&self) -> Result<()> {
        let too_little = format!("the programs need {LEAST_LIVE_BYTES} live bytes or more");
        ensure!(self.setting.live_bytes() >= LEAST_LIVE_BYTES, bad_arguments(too_little));
        for (option, flag) in TAKEN_OPTIONS {
            let is_given = self.collector.iter().any(|word| word.starts_with(option));
            ensure!(!is_given, bad_arguments(format!("use {flag} instead of {option}")));
        }
        let line = format!("{} {}", self.setting.options(), self.collector.join(" "));
        let options = Options::parse(&line).map_err(|error| bad_arguments(error.to_string()))?;
        ensure!(!options.log().is_enabled(), bad_arguments("the programs' firmware has no log"));
        let geometry = options.config().geometry(self.setting.block_bytes() as usize);
        geometry.map(drop).map_err(|error| bad_arguments(error.to_string()))
    }
}

/// Prints a table for the programs, and one for each other measurement that is named.
pub fn programs(args: &Args) -> Result<()> {
    let programs = args.programs()?;
    args.check()?;
    let firmware = &Firmware::build(&args.collector)?;
    if args.names(FILL) {
        println!("{}", probes::fill_table(&probes::fill(firmware, args.setting)?));
    }
    if args.names(FULL) {
        println!("{}", probes::full_table(&probes::full(firmware, args.setting)?));
    }
    if args.names(SIZING) {
        println!("{}", sizing::table(&sizing::measure(firmware, args.setting)?));
    }
    if programs.is_empty() {
        return Ok(());
    }
    compare(firmware, &programs, args.setting, |table| println!("{table}"))
}

/// The tables of `cargo xtask bench`.
pub fn bench(firmware: &Firmware, print: impl Fn(&Table)) -> Result<()> {
    let settings = [Setting::USUAL, Setting::LARGE, Setting::HURRIED, Setting::CROWDED];
    all(settings.map(|setting| compare(firmware, &suited_to(setting), setting, &print)))
}

/// The programs that are measured in one of the standard settings.
fn suited_to(setting: Setting) -> Vec<&'static Program> {
    PROGRAMS.iter().filter(|it| it.has_small_objects || setting != Setting::HURRIED).collect()
}

fn compare(
    firmware: &Firmware,
    programs: &[&'static Program],
    setting: Setting,
    print: impl Fn(&Table),
) -> Result<()> {
    let comparison = Comparison::measure(firmware, programs, setting);
    print(&comparison.table());
    all(comparison.failures.into_iter().map(Err))
}
