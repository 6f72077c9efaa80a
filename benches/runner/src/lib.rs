//! Reads a command line, runs the workloads and reports, in the same way on every [`Machine`].

#![no_std]
#![forbid(unsafe_code)]

mod clash;
mod configure;
mod failure;
mod machine;
mod program;
mod race;
mod report;
mod request;
mod table;
mod trial;
mod watch;

pub use machine::{Block, Irq, Machine, Size};
pub use watch::Watch;

use configure::configure;
use core::fmt::Write;
use failure::Failure;
use heapless::{Vec, string::StringView};
use program::{Job, WORKLOADS};
use request::Request;

/// Does what `words` ask, and gives the exit status. `scratch` collects the collector's options.
pub fn main<'a, M: Machine>(
    machine: &M,
    words: impl Iterator<Item = &'a str>,
    scratch: &'a mut StringView,
) -> u8 {
    match run(machine, words, scratch) {
        Ok(()) => 0,
        Err(failure) => {
            machine.warn(format_args!("error: {failure}"));
            failure.status()
        }
    }
}

fn run<'a, M: Machine>(
    machine: &M,
    words: impl Iterator<Item = &'a str>,
    scratch: &'a mut StringView,
) -> Result<(), Failure<'a>> {
    let request = Request::parse(words, scratch, machine)?;
    let config = configure(machine, &request, scratch)?;

    let tour = WORKLOADS.each_ref().map(|workload| Job::usual(workload, machine.size()));
    let jobs = request.job.as_ref().map_or(&tour[..], core::slice::from_ref);
    let mut reports = Vec::<_, { WORKLOADS.len() }>::new();
    trial::run_all(machine, &request, &config, jobs, |report| reports.extend([report]))?;

    let mut out = machine.stdout();
    machine.write_notes(&mut out)?;
    table::write(&mut out, jobs, &reports)?;
    if request.json {
        for report in &reports {
            report.write_json(&mut out)?;
            writeln!(out)?;
        }
    }
    Ok(())
}
