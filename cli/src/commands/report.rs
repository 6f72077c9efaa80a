//! `g1gc report`: a log as one HTML page.

use std::{
    fs,
    path::{Path, PathBuf},
};

use anyhow::{Context, Result, ensure};

use crate::{
    advice::advise,
    figures::Figures,
    frames::Capture,
    history::History,
    input::{Input, progress},
    json,
    page::page,
    read::{ReadError, read, read_with_progress},
    shares::Shares,
};

/// The arguments of `g1gc report`.
#[derive(clap::Args)]
pub struct Report {
    /// A log of g1gc or of JDK 7 or 8's G1, or what a defmt viewer printed
    /// [default: standard input, as with -].
    log: Option<PathBuf>,
    /// The page to write [default: LOG.html, or gc.html for standard input; with --json, none].
    #[arg(short, long, value_name = "FILE.html")]
    output: Option<PathBuf>,
    /// Take LOG as the raw defmt bytes that this firmware sent.
    #[arg(long)]
    elf: Option<PathBuf>,
    /// Print the figures as one JSON object, instead of the summary.
    #[arg(long)]
    json: bool,
}

impl Report {
    pub(super) fn perform(self) -> Result<()> {
        let input = Input::new(self.log)?;
        let usual = input.path().map_or("gc.html".into(), |log| log.with_added_extension("html"));
        let path = self.output.or((!self.json).then_some(usual));
        if let Some(path) = &path {
            ensure!(path != Path::new("-"), "the page needs a file: give -o a name");
            for source in input.path().into_iter().chain(self.elf.as_deref()) {
                ensure!(!is_same(path, source), "the page would overwrite {}", source.display());
            }
        }
        let history = history(&input, self.elf.as_deref())?;
        if let Some(path) = &path {
            write_page(&history, &input.title(), path)?;
        }
        super::print(&match path.as_deref() {
            Some(path) if !self.json => summary(&history, path),
            path => format!("{}\n", json::report(&history, path)),
        })
    }
}

fn is_same(one: &Path, other: &Path) -> bool {
    matches!([one, other].map(fs::canonicalize), [Ok(one), Ok(other)] if one == other)
}

fn history(input: &Input, elf: Option<&Path>) -> Result<History> {
    let failure = || format!("cannot report on {input}");
    let parse = |log: &[u8]| {
        let bar = progress("parsing", Some(log.len() as u64));
        read_with_progress(log, &|share| bar.set_position((share * log.len() as f64) as u64))
    };
    let bytes = input.read()?;
    if elf.is_none() {
        match parse(&bytes) {
            Err(ReadError::Frames) => {}
            result => return result.with_context(failure),
        }
    }
    let capture = Capture::read(&bytes, elf).with_context(failure)?;
    capture.warn_of_damage(input);
    let history = parse(capture.log().as_bytes()).with_context(failure)?;
    Ok(History { dropped: history.dropped + capture.damaged() as u64, ..history })
}

/// Writes the page for `log` to `path`, and gives a summary for the terminal.
///
/// # Errors
///
/// The log has no pause that can be read, or the page cannot be written.
pub fn write_report(log: &[u8], title: &str, path: &Path) -> Result<String> {
    let history = read(log).with_context(|| format!("cannot report on {title}"))?;
    write_page(&history, title, path)?;
    Ok(summary(&history, path))
}

fn write_page(history: &History, title: &str, path: &Path) -> Result<()> {
    fs::write(path, page(history, title))
        .with_context(|| format!("cannot write {}", path.display()))
}

fn summary(history: &History, path: &Path) -> String {
    let mut lines = vec![Figures::of(history).to_string()];
    lines.extend(Shares::of(history).sentence());
    lines.extend(advise(history).into_iter().map(|advice| advice.title.to_owned()));
    lines.push(format!("Lines passed over: {}", history.passed_over.len()));
    lines.push(format!("Wrote {}\n", path.display()));
    lines.join("\n")
}
