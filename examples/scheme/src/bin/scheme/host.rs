//! What the program needs from an operating system.

mod files;

use crate::{interpret, refuse};
use g1gc::port::Port;
use std::{
    env, fmt, fs,
    io::{self, Write},
    mem::MaybeUninit,
};

pub const PORT: &dyn Port = &g1gc_std::StdPort;
const USUAL_BLOCK: usize = 32 << 20;

pub struct Out;

impl fmt::Write for Out {
    fn write_str(&mut self, text: &str) -> fmt::Result {
        io::stdout().write_all(text.as_bytes()).map_err(|_| fmt::Error)
    }
}

pub fn system() -> impl g1gc_scheme::System {
    files::Files::default()
}

pub fn main() -> u8 {
    let words = env::args_os().skip(1).map(|word| word.to_string_lossy().into_owned());
    interpret(&words.collect::<Vec<_>>().join(" ")).err().unwrap_or(0)
}

pub fn warn(line: fmt::Arguments<'_>) {
    // What the program printed comes first. If that fails, the warning is still due.
    let _ = io::stdout().flush();
    eprintln!("{line}");
}

pub fn block(bytes: Option<usize>) -> Result<&'static mut [MaybeUninit<u8>], u8> {
    let bytes = bytes.unwrap_or(USUAL_BLOCK);
    g1gc_std::block(bytes).ok_or_else(|| refuse(format_args!("cannot map {bytes} bytes")))
}

pub fn with_file<R>(path: &str, body: impl FnOnce(&[u8]) -> R) -> Result<R, u8> {
    let file =
        fs::read(path).map_err(|error| refuse(format_args!("cannot read {path}: {error}")))?;
    Ok(body(&file))
}
