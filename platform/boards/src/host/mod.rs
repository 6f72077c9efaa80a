//! The machine that runs QEMU: arguments, files, output and the exit status.

#[cfg_attr(target_arch = "x86_64", path = "pc.rs")]
#[cfg_attr(not(target_arch = "x86_64"), path = "semihosted.rs")]
mod link;

use core::{fmt, mem::MaybeUninit, panic::PanicInfo};

pub use link::*;

const PANIC_STATUS: u8 = 101;

/// QEMU's standard output or standard error.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Console {
    /// Standard output.
    Out,
    /// Standard error.
    Err,
}

impl fmt::Write for Console {
    fn write_str(&mut self, text: &str) -> fmt::Result {
        self.write_bytes(text.as_bytes()).map_err(|_| fmt::Error)
    }
}

/// Prints a line on QEMU's standard output.
#[macro_export]
macro_rules! println {
    ($($format:tt)*) => {
        $crate::host::print_line($crate::host::Console::Out, format_args!($($format)*))
    };
}

/// Prints a line on QEMU's standard error.
#[macro_export]
macro_rules! eprintln {
    ($($format:tt)*) => {
        $crate::host::print_line($crate::host::Console::Err, format_args!($($format)*))
    };
}

#[doc(hidden)]
pub fn print_line(mut console: Console, line: fmt::Arguments<'_>) {
    // There is nowhere to report that the console failed.
    let _ = fmt::Write::write_fmt(&mut console, format_args!("{line}\n"));
}

/// What QEMU was told to pass on.
#[derive(Clone, Copy, Debug)]
pub struct CommandLine<'a> {
    /// The cores to use: `N` if the first word, in place of a program's name, is `cores=N`.
    pub cores: usize,
    /// The other words.
    pub arguments: &'a str,
}

/// Reads the command line into `buffer`. Gives `None` if it does not fit, or is not UTF-8.
pub fn command_line(buffer: &mut [MaybeUninit<u8>]) -> Option<CommandLine<'_>> {
    let line = str::from_utf8(link::read_command_line(buffer)?).ok()?;
    let (first, arguments) = line.split_once(' ').unwrap_or((line, ""));
    let cores = first.strip_prefix("cores=").and_then(|count| count.parse().ok());
    Some(CommandLine { cores: cores.unwrap_or(1), arguments })
}

#[panic_handler]
fn panic(info: &PanicInfo<'_>) -> ! {
    eprintln!("{info}");
    exit(PANIC_STATUS)
}
