//! A command's input: a file or standard input, and the progress of long work on it.

use std::{
    fmt,
    fs::File,
    io::{self, IsTerminal, Read},
    path::{Path, PathBuf},
};

use anyhow::{Context, Result, ensure};
use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};

/// Less than this is done before a person could see a bar.
const LONG: u64 = 4 << 20;

/// A file, or with `None` standard input.
pub(crate) struct Input(Option<PathBuf>);

impl Input {
    /// `-` is standard input. So is no name, unless a person would then wait in vain.
    pub(crate) fn new(name: Option<PathBuf>) -> Result<Self> {
        ensure!(name.is_some() || !io::stdin().is_terminal(), "name a file, or pipe one in");
        Ok(Self(name.filter(|name| name != Path::new("-"))))
    }

    pub(crate) fn path(&self) -> Option<&Path> {
        self.0.as_deref()
    }

    /// Its name without the folder.
    pub(crate) fn title(&self) -> String {
        let name = self.path().and_then(Path::file_name);
        name.map_or_else(|| self.to_string(), |name| name.to_string_lossy().into())
    }

    pub(crate) fn read(&self) -> Result<Vec<u8>> {
        let mut bytes = Vec::new();
        let result = match &self.0 {
            Some(path) => File::open(path).and_then(|mut file| file.read_to_end(&mut bytes)),
            None if io::stdin().is_terminal() => io::stdin().read_to_end(&mut bytes),
            None => progress("reading", None).wrap_read(io::stdin()).read_to_end(&mut bytes),
        };
        result.with_context(|| format!("cannot read {self}"))?;
        Ok(bytes)
    }
}

impl fmt::Display for Input {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.0 {
            Some(path) => path.display().fmt(f),
            None => f.write_str("standard input"),
        }
    }
}

/// A bar on standard error for work on `bytes`, which clears itself. Only a terminal shows it.
pub(crate) fn progress(what: &'static str, bytes: Option<u64>) -> ProgressBar {
    let (bar, template) = match bytes {
        Some(..LONG) => return ProgressBar::hidden(),
        Some(bytes) => (ProgressBar::new(bytes), "{msg} {wide_bar} {bytes} of {total_bytes}"),
        None => (ProgressBar::no_length(), "{msg} {bytes}"),
    };
    let style = ProgressStyle::with_template(template).expect("the template is sound");
    bar.with_style(style).with_message(what).with_finish(ProgressFinish::AndClear)
}
