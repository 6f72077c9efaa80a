//! What the program needs from a board. Arguments, the file and output are those of QEMU's host.

use crate::{interpret, refuse};
use core::{fmt, mem::MaybeUninit, time::Duration};
use g1gc::port::Port;
use g1gc_boards::{
    BoardPort, cores, eprintln,
    host::{self, Console},
};
use g1gc_scheme::System;

pub const PORT: &dyn Port = &BoardPort;
const USUAL_BLOCK: usize = 128 << 10;

/// The longest command line and file. Both are on the stack, of which the micro:bit has 5 KiB.
const IS_ROOMY: bool = cfg!(target_has_atomic = "ptr");
const LINE: usize = if IS_ROOMY { 4096 } else { 256 };
const FILE: usize = if IS_ROOMY { 128 << 10 } else { 512 };

pub struct Out;

impl fmt::Write for Out {
    fn write_str(&mut self, text: &str) -> fmt::Result {
        Console::Out.write_str(text)
    }
}

/// A program on a board has a clock, but no input and no files.
struct Clock;

impl System for Clock {
    fn now(&mut self) -> Option<Duration> {
        Some(Duration::from_nanos(PORT.now()))
    }
}

pub fn system() -> impl System {
    Clock
}

pub fn main() -> u8 {
    let mut buffer = [MaybeUninit::uninit(); LINE];
    let Some(line) = host::command_line(&mut buffer) else {
        return refuse(format_args!("the command line must be UTF-8, and under {LINE} bytes"));
    };
    cores::start(line.cores);
    interpret(line.arguments).err().unwrap_or(0)
}

pub fn warn(line: fmt::Arguments<'_>) {
    eprintln!("{line}");
}

pub fn block(bytes: Option<usize>) -> Result<&'static mut [MaybeUninit<u8>], u8> {
    let ram = g1gc_boards::spare_ram().expect("nothing else takes it");
    let most = ram.len();
    let block = ram.get_mut(..bytes.unwrap_or(USUAL_BLOCK.min(most)));
    block.ok_or_else(|| refuse(format_args!("-Xmx can be at most {}k here", most >> 10)))
}

/// Out of line, so that the buffer is not on the stack while the heap is made.
#[inline(never)]
pub fn with_file<R>(path: &str, body: impl FnOnce(&[u8]) -> R) -> Result<R, u8> {
    let cannot = |why: &dyn fmt::Display| refuse(format_args!("cannot read {path}: {why}"));
    let mut name = heapless::CString::<LINE>::new();
    name.extend_from_bytes(path.as_bytes()).map_err(|error| cannot(&error))?;
    let mut buffer = [0; FILE];
    let text = host::read_file(name.as_c_str(), &mut buffer).map_err(|error| cannot(&error))?;
    let text =
        text.ok_or_else(|| cannot(&format_args!("this board takes {FILE} bytes at most")))?;
    Ok(body(text))
}
