//! From the command line to a heap's configuration.

use crate::{Machine, failure::Failure, request::Request};
use g1gc::{Config, EventQueue, Options};

/// The runner always listens, and with this a run has the same heap whatever it logs.
static QUEUE: EventQueue<96> = EventQueue::new();
/// The micro:bit has no RAM to spare for that. Its size of block does without on every board, so
/// that their runs can be compared.
const HAS_QUEUE: bool = cfg!(target_has_atomic = "ptr");
const MICROBIT_BLOCK: usize = 8 << 10;

/// Reads the collector's `options`, and opens the log that they ask for.
#[inline(never)]
pub(crate) fn configure<'a>(
    machine: &impl Machine,
    request: &Request,
    options: &'a str,
) -> Result<Config, Failure<'a>> {
    let options = Options::parse(options).map_err(Failure::Option)?;
    options.warnings().for_each(|warning| machine.warn(format_args!("warning: {warning}")));
    if options.log().is_enabled() {
        let file = options.log_file();
        let log = machine.log(options.log(), file).ok_or(Failure::LogFile(file.unwrap_or("")))?;
        machine.watch().start_log(log);
    }
    let mut config = options.config().listener(machine.watch());
    if HAS_QUEUE && config.max_heap_bytes().is_none_or(|bytes| bytes > MICROBIT_BLOCK) {
        config = config.event_queue(&QUEUE);
    }
    if request.threads > 1 {
        config = config.max_mutators(request.threads);
    }
    if request.verify {
        config = config.verify();
    }
    if request.stress {
        config = config.stress();
    }
    Ok(config)
}
