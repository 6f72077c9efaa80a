//! `run scheme FILE` and `qemu BOARD scheme FILE`: the Scheme example in place of the runner.

use super::{Job, Launch};
use crate::process::{self, bad_arguments};
use anyhow::{Result, bail};
use std::process::Command;

const PACKAGE: &str = "g1gc-scheme";

pub fn is_wanted(job: &Job) -> bool {
    job.workload.first().is_some_and(|name| name == "scheme")
}

/// Builds the interpreter and gives the command that starts it, if `launch` asks for it.
pub fn command(launch: &Launch, collector: &[String]) -> Result<Option<Command>> {
    let (Launch::Run { job, .. } | Launch::Qemu { job, .. }) = launch;
    let file = match &job.workload[..] {
        _ if !is_wanted(job) => return Ok(None),
        [_, file] => file,
        _ => bail!(bad_arguments("scheme takes one FILE")),
    };
    // The interpreter wants its switches first, and refuses those that it does not have.
    let mut words = Job { workload: Vec::new(), ..job.clone() }.words(&[]);
    words.extend(collector.iter().chain([file]).cloned());
    match *launch {
        Launch::Run { tsan: false, .. } => {
            let mut build = process::cargo("build");
            build.args(["--quiet", "--release", "--package", PACKAGE]);
            let mut command = Command::new(process::build_executable(&mut build)?);
            command.args(words);
            Ok(Some(command))
        }
        Launch::Qemu { board, emulation, irq_hz: None, no_cas: false, .. } => {
            let mut qemu = board.qemu(&board.build(PACKAGE, "scheme", &[])?, emulation, &words)?;
            board.offer_file(&mut qemu, file.as_ref());
            Ok(Some(qemu))
        }
        _ => bail!(bad_arguments("scheme does not take --tsan, --irq-hz or --no-cas")),
    }
}
