//! Where the log of `run` or `qemu` goes, and the report that is made from it.

use crate::process;
use anyhow::{Context, Result};
use g1gc::{LogOptions, Options};
use g1gc_cli::{frames, write_report};
use std::{
    fs::{self, File},
    io::{self, Read, Write},
    path::{Path, PathBuf},
    time::UNIX_EPOCH,
};
use tempfile::{NamedTempFile, TempPath};

const TO_FILE: &str = "-Xloggc:";
const UNIFIED: &str = "-Xlog:";
const FOR_REPORT: [&str; 3] =
    ["-XX:+PrintGCDetails", "-XX:+PrintGCTimeStamps", "-XX:+G1PrintHeapRegions"];

/// The plan for one run.
pub struct Logging {
    words: Vec<String>,
    options: LogOptions,
    file: Option<PathBuf>,
    page: Option<PathBuf>,
    /// Holds a log that only the report wants.
    _scratch: Option<TempPath>,
}

impl Logging {
    /// Follows the collector's options in `words`, and adds what a report at `page` needs.
    /// A log that the user did not ask for stays off the console, if the program `takes_file`.
    pub fn plan(words: &[String], page: Option<&Path>, takes_file: bool) -> Result<Self> {
        let (mut words, mut scratch) = (words.to_vec(), None);
        if let Some(page) = page {
            if page.parent().is_some_and(|dir| !dir.as_os_str().is_empty() && !dir.is_dir()) {
                let page = page.display();
                return Err(process::bad_arguments(format!("--report {page}: no such folder")));
            }
            if takes_file && !parse(&words).0.is_enabled() {
                let path = scratch.insert(NamedTempFile::new()?.into_temp_path());
                words.push(format!("{TO_FILE}{}", path.display()));
            }
            words.extend(FOR_REPORT.map(String::from));
        }
        let (options, file) = parse(&words);
        Ok(Self { words, options, file, page: page.map(Path::to_owned), _scratch: scratch })
    }

    /// The collector's options for a program that writes the log itself.
    pub fn host_words(&self) -> Vec<String> {
        self.words.clone()
    }

    /// The collector's options for a board, which sends frames and opens no file.
    pub fn board_words(&self) -> Vec<String> {
        let without_file = |word: &String| match word.strip_prefix(UNIFIED) {
            _ if self.file.is_none() => word.clone(),
            Some(value) => [UNIFIED, value.split(':').next().unwrap_or(value)].concat(),
            None if word.starts_with(TO_FILE) => "-verbose:gc".into(),
            None => word.clone(),
        };
        self.words.iter().map(without_file).collect()
    }

    /// Opens the log's file, if a board's log has one.
    pub fn create_file(&self) -> Result<Option<File>> {
        let create = |path: &PathBuf| {
            File::create(path).map_err(|error| {
                let path = path.display();
                process::bad_arguments(format!("cannot create the log file '{path}': {error}"))
            })
        };
        self.file.as_ref().map(create).transpose()
    }

    /// Passes on the runner's output as it comes, and decodes the frames of a board's `elf`.
    /// Gives a copy, if the report will need one.
    pub fn relay(
        &self,
        mut output: impl Read,
        board: Option<(&Path, Option<File>)>,
        out: &mut dyn Write,
    ) -> Result<Vec<u8>> {
        let copy = (self.page.is_some() && self.file.is_none()).then(Vec::new);
        let mut out = Tee { out, copy };
        match board {
            Some((elf, file)) => {
                let options = self.options.origin(UNIX_EPOCH.elapsed()?);
                frames::follow(output, elf, options, &mut out, file)?;
            }
            None => _ = io::copy(&mut output, &mut out)?,
        }
        Ok(out.copy.unwrap_or_default())
    }

    /// Writes the report, if one was asked for. `copy` is what [`relay`](Self::relay) gave.
    pub fn report(&self, copy: Vec<u8>, title: &str) -> Result<String> {
        let Some(page) = &self.page else { return Ok(String::new()) };
        let log = self.file.as_ref().map_or(Ok(copy), fs::read).context("cannot read the log")?;
        write_report(&log, title, page)
    }
}

/// Bad options give no log. The runner will refuse them.
fn parse(words: &[String]) -> (LogOptions, Option<PathBuf>) {
    // The shell has removed the quotes that a name with spaces needs.
    let quoted = |word: &String| match word.strip_prefix(TO_FILE) {
        Some(path) if path.contains(' ') && !path.contains('"') => format!("{TO_FILE}\"{path}\""),
        _ => word.clone(),
    };
    let text = words.iter().map(quoted).collect::<Vec<_>>().join(" ");
    let log = |options: Options<'_>| (options.log(), options.log_file().map(PathBuf::from));
    Options::parse(&text).map(log).unwrap_or_default()
}

struct Tee<'a> {
    out: &'a mut dyn Write,
    copy: Option<Vec<u8>>,
}

impl Write for Tee<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.out.write_all(bytes)?;
        self.copy.iter_mut().for_each(|copy| copy.extend(bytes));
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        self.out.flush()
    }
}
