//! `cargo xtask report`: a log as one HTML page.

use crate::frames;
use anyhow::{Context, Result, ensure};
use g1gc_report::Figures;
use std::{
    fs,
    path::{Path, PathBuf},
};

/// The arguments of `cargo xtask report`.
#[derive(clap::Args)]
pub struct Report {
    /// A log of g1gc or of JDK 8's G1.
    log: PathBuf,
    /// The page to write [default: LOG.html].
    #[arg(short, long, value_name = "FILE.html")]
    output: Option<PathBuf>,
    /// Take LOG as the raw defmt bytes that this firmware sent.
    #[arg(long)]
    elf: Option<PathBuf>,
}

impl Report {
    /// Reads the log and writes the page.
    pub fn perform(self) -> Result<()> {
        let name = self.log.display();
        let log = match &self.elf {
            Some(elf) => frames::decode(&self.log, Some(elf))?,
            None => fs::read(&self.log).with_context(|| format!("cannot read {name}"))?,
        };
        let page = self.output.unwrap_or_else(|| self.log.with_added_extension("html"));
        let same = fs::canonicalize(&page).ok().zip(fs::canonicalize(&self.log).ok());
        ensure!(same.is_none_or(|(page, log)| page != log), "the page would overwrite {name}");
        let title = self.log.file_name().unwrap_or_default().to_string_lossy();
        print!("{}", write(&log, &title, &page)?);
        Ok(())
    }
}

/// Writes the page for `log`, and gives a summary for the terminal.
pub fn write(log: &[u8], title: &str, page: &Path) -> Result<String> {
    let history = g1gc_report::read(log).with_context(|| format!("cannot report on {title}"))?;
    let html = g1gc_report::page(&history, title);
    fs::write(page, html).with_context(|| format!("cannot write {}", page.display()))?;
    let advice = g1gc_report::advise(&history).into_iter().map(|advice| advice.title.to_owned());
    let lines = [Figures::of(&history).to_string()].into_iter().chain(advice).chain([
        format!("Lines passed over: {}", history.passed_over.len()),
        format!("Wrote {}", page.display()),
    ]);
    Ok(lines.map(|line| line + "\n").collect())
}
