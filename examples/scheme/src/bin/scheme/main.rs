//! `scheme [--stress] [--verify] [COLLECTOR OPTION..] FILE`, on the host or as firmware.

#![cfg_attr(target_os = "none", no_std, no_main)]
#![forbid(unsafe_code)]

#[cfg_attr(target_os = "none", path = "board.rs")]
#[cfg_attr(not(target_os = "none"), path = "host.rs")]
mod platform;

use core::fmt::Display;
use g1gc::{Heap, Log, Options};
use platform::Out;
use spin::Once;

const PROGRAM_FAILED: u8 = 1;
const BAD_ARGUMENTS: u8 = 2;
const OUT_OF_MEMORY: u8 = 3;

#[cfg(target_os = "none")]
g1gc_boards::entry!(platform::main);

#[cfg(not(target_os = "none"))]
fn main() -> std::process::ExitCode {
    platform::main().into()
}

fn refuse(problem: impl Display) -> u8 {
    platform::warn(format_args!("error: {problem}"));
    BAD_ARGUMENTS
}

/// Splits off the leading words that begin with `prefix`. A file's name may have spaces.
fn leading<'a>(line: &'a str, prefix: &str) -> (&'a str, &'a str) {
    let words = line.split_inclusive(' ').take_while(|word| word.starts_with(prefix));
    line.split_at(words.map(str::len).sum())
}

/// Does what the command line says. An error is the exit status, and has been reported.
fn interpret(line: &str) -> Result<(), u8> {
    let (heap, path) = prepare(line)?;
    let mut m = heap.attach().map_err(refuse)?;
    let run = |file: &[u8]| g1gc_scheme::run_on(&mut m, file, &mut Out, &mut platform::system());
    platform::with_file(path, run)?.map_err(|error| {
        platform::warn(format_args!("{path}:{error}"));
        if error.is_out_of_memory() { OUT_OF_MEMORY } else { PROGRAM_FAILED }
    })
}

/// The heap and the file that the command line asks for. Out of line, so that the options are off
/// the stack while the program runs: the micro:bit needs that room for a collection.
#[inline(never)]
fn prepare(line: &str) -> Result<(Heap, &str), u8> {
    static LOG: Once<Log<Out>> = Once::new();
    let (switches, rest) = leading(line, "--");
    let (options, path) = leading(rest, "-");
    let options = Options::parse(options).map_err(refuse)?;
    options.warnings().for_each(|warning| platform::warn(format_args!("warning: {warning}")));
    let mut config = options.config().listener(LOG.call_once(|| Log::new(Out, options.log())));
    for switch in switches.split_whitespace() {
        config = match switch {
            "--stress" => config.stress(),
            "--verify" => config.verify(),
            _ => return Err(refuse(format_args!("scheme does not take {switch}"))),
        };
    }
    if options.log_file().is_some() {
        return Err(refuse("scheme does not take -Xloggc: use -verbose:gc"));
    } else if path.is_empty() {
        return Err(refuse("scheme needs a FILE to run"));
    }

    let block = platform::block(config.max_heap_bytes())?;
    let heap = Heap::new(block, platform::PORT, &config).map_err(refuse)?;
    Ok((heap, path))
}
