//! From the command line to a heap's configuration.

use crate::{Machine, failure::Failure, request::Request};
use g1gc::{Config, Log, Options};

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
        let output = match options.log_file() {
            Some(path) => machine.create(path).ok_or(Failure::LogFile(path))?,
            None => machine.stdout(),
        };
        machine.watch().start_log(Log::new(output, machine.dated(options.log())));
    }
    let mut config = options.config().listener(machine.watch());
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
