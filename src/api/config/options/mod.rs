//! HotSpot's command-line options.

mod error;
mod problem;
mod spelling;
mod table;
mod unified_log;
mod value;

use super::Config;
use crate::api::listeners::log::LogOptions;
use bitflags::bitflags;
use problem::Problem;
use table::{Kind, OPTIONS, Spec};

pub use error::{OptionError, OptionWarning};

bitflags! {
    /// What is turned on and off by name. The builder cannot turn these off, so they apply last.
    #[derive(Clone, Copy, Debug)]
    struct Switches: u8 {
        const LOG = 1;
        const DETAILS = 1 << 1;
        const TIME_STAMPS = 1 << 2;
        const DATE_STAMPS = 1 << 3;
        const REGIONS = 1 << 4;
        const VERIFY = 1 << 5;
        const STRESS = 1 << 6;
    }
}

/// A configuration read from options in HotSpot's spelling. docs/options.md lists them.
///
/// ```
/// let options = g1gc::Options::parse("-Xmx128k -XX:MaxGCPauseMillis=0.5 -verbose:gc").unwrap();
/// assert_eq!(options.config().max_heap_bytes(), Some(128 * 1024));
/// assert!(options.log().is_enabled());
///
/// let error = g1gc::Options::parse("-xmx128k").unwrap_err();
/// assert_eq!(error.to_string(), "unknown option '-xmx128k': did you mean '-Xmx128k'?");
/// ```
#[derive(Clone, Debug)]
pub struct Options<'a> {
    config: Config,
    switches: Switches,
    log_file: Option<&'a str>,
    /// At most one for each option that takes a time.
    warnings: heapless::Vec<OptionWarning<'a>, 2>,
}

impl<'a> Options<'a> {
    /// Reads options separated by any white space. The last of a repeated option wins.
    ///
    /// # Errors
    ///
    /// An option is unknown, malformed, out of range, or in conflict with another.
    pub fn parse(text: &'a str) -> Result<Self, OptionError<'a>> {
        let mut options = Self {
            config: Config::new(),
            switches: Switches::empty(),
            log_file: None,
            warnings: heapless::Vec::new(),
        };
        for word in words(text) {
            options.take(word).map_err(|problem| OptionError { word, problem })?;
        }
        match options.config().check() {
            Ok(()) => Ok(options),
            Err(error) => Err(OptionError { word: "", problem: Problem::Config(error) }),
        }
    }

    /// The heap's configuration. To get the log, add a `Log` as its listener.
    pub fn config(&self) -> Config {
        let config = self.switched(self.config, Switches::DETAILS, Config::details);
        let config = self.switched(config, Switches::REGIONS, Config::region_events);
        let config = self.switched(config, Switches::VERIFY, Config::verify);
        self.switched(config, Switches::STRESS, Config::stress)
    }

    /// What the log should print.
    pub fn log(&self) -> LogOptions {
        let log = LogOptions::new();
        let log = self.switched(log, Switches::LOG | Switches::REGIONS, LogOptions::verbose);
        let log = self.switched(log, Switches::DETAILS, LogOptions::details);
        let log = self.switched(log, Switches::TIME_STAMPS, LogOptions::time_stamps);
        self.switched(log, Switches::DATE_STAMPS, LogOptions::date_stamps)
    }

    /// The file named by `-Xloggc:` or `-Xlog:`. Opening it is up to the caller.
    pub fn log_file(&self) -> Option<&'a str> {
        self.log_file
    }

    /// Options that were accepted, but probably do not mean what their writer meant.
    pub fn warnings(&self) -> impl Iterator<Item = OptionWarning<'a>> {
        self.warnings.iter().copied()
    }

    fn switched<T>(&self, value: T, switches: Switches, turn_on: fn(T) -> T) -> T {
        if self.switches.intersects(switches) { turn_on(value) } else { value }
    }

    fn take(&mut self, word: &'a str) -> Result<(), Problem> {
        let known = OPTIONS.iter().find_map(|spec| Some((spec, spec.value_in(word)?)));
        let (spec, text) = known.ok_or(Problem::Unknown)?;
        match spec.kind {
            Kind::Size(set) => self.config = set(self.config, value::size(text)?),
            Kind::Number(set) => self.config = set(self.config, value::number(text)?),
            Kind::Millis(set) => {
                let (time, scaled) = value::millis(text)?;
                self.config = set(self.config, time);
                self.warn(spec, scaled.then_some(OptionWarning { word, time }));
            }
            Kind::Plan => self.config = self.config.plan(value::plan(text)?),
            Kind::Toggle(set) => self.config = set(self.config, text == "+"),
            Kind::Switch(switch) => self.switches.set(switch, text == "+"),
            Kind::Verbose => self.switches.insert(Switches::LOG),
            Kind::LogFile => {
                self.log_file = Some(value::file(text)?);
                self.switches.insert(Switches::LOG | Switches::TIME_STAMPS);
            }
            Kind::UnifiedLog => {
                let (switches, file) = unified_log::parse(text)?;
                self.switches.insert(switches);
                self.log_file = file.or(self.log_file);
            }
            Kind::Collector { g1 } if g1 != (text == "+") => return Err(Problem::OtherCollector),
            Kind::Collector { .. } => {}
        }
        Ok(())
    }

    /// Replaces any warning about an earlier value of the same option.
    fn warn(&mut self, spec: &Spec, warning: Option<OptionWarning<'a>>) {
        self.warnings.retain(|earlier| spec.value_in(earlier.word).is_none());
        self.warnings.extend(warning);
    }
}

/// Splits at white space outside double quotes.
fn words(text: &str) -> impl Iterator<Item = &str> {
    let mut quoted = false;
    let separates = move |c: char| {
        quoted ^= c == '"';
        !quoted && is_space(c)
    };
    text.split(separates).filter(|word| !word.is_empty())
}

/// White space, and the invisible marks that editors and web pages leave in text.
fn is_space(c: char) -> bool {
    c.is_whitespace() || matches!(c, '\u{feff}' | '\u{200b}')
}
