//! Running steps two at a time. Most of a step is a compiler that keeps one core busy.

use crate::process;
use anyhow::Result;
use std::{
    fs,
    io::{self, Read, Write},
    process::Command,
    thread,
};

/// Steps of different lanes share no build products that they could overwrite for each other.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Lane {
    Host,
    Boards,
}

/// Runs the lanes side by side, prints each step's output when it ends, and names those that
/// failed.
pub fn run<'a>(steps: &[(Lane, &'a str)]) -> Result<Vec<&'a str>> {
    // A step may build this program anew.
    let folder = tempfile::tempdir_in(process::target_dir())?;
    let xtask = &folder.path().join("xtask").with_extension(std::env::consts::EXE_EXTENSION);
    fs::copy(std::env::current_exe()?, xtask)?;
    let passes = |name: &str| -> Result<bool> {
        let ((mut reader, writer), mut output) = (io::pipe()?, Vec::new());
        let mut child = Command::new(xtask)
            .args(["test", name])
            .stdout(writer.try_clone()?)
            .stderr(writer)
            .spawn()?;
        reader.read_to_end(&mut output)?;
        io::stdout().write_all(&output)?;
        Ok(child.wait()?.success())
    };
    let failures = |lane: Lane| -> Result<Vec<&'a str>> {
        let names = steps.iter().filter(|step| step.0 == lane).map(|step| step.1);
        names.filter_map(|name| passes(name).map(|ok| (!ok).then_some(name)).transpose()).collect()
    };
    thread::scope(|scope| {
        let boards = scope.spawn(|| failures(Lane::Boards));
        Ok([failures(Lane::Host)?, boards.join().expect("a lane does not panic")?].concat())
    })
}
