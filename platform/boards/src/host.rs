//! The machine that runs QEMU, through semihosting: arguments, files, output and the exit status.

use core::{
    ffi::CStr,
    fmt,
    mem::MaybeUninit,
    panic::PanicInfo,
    sync::atomic::{AtomicI32, Ordering::SeqCst},
};
use semihosting::{
    fd::BorrowedFd,
    sys::{
        self,
        arm_compat::{OpenMode, sys_get_cmdline_uninit, sys_open},
    },
};

pub use semihosting::{fs, io};

const CONSOLE: &CStr = c":tt";
const PANIC_STATUS: u8 = 101;

/// QEMU's standard output or standard error.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Console {
    /// Standard output.
    Out,
    /// Standard error.
    Err,
}

impl Console {
    /// Writes all of `bytes`.
    pub fn write_bytes(self, mut bytes: &[u8]) -> io::Result<()> {
        let file = self.file()?;
        while !bytes.is_empty() {
            bytes = &bytes[sys::write(file, bytes)?..];
        }
        Ok(())
    }

    fn file(self) -> io::Result<BorrowedFd<'static>> {
        const CLOSED: i32 = -1;
        static FILES: [AtomicI32; 2] = [const { AtomicI32::new(CLOSED) }; 2];
        let cached = &FILES[self as usize];
        // Cores that race here open it twice, which does no harm.
        if cached.load(SeqCst) == CLOSED {
            let mode = match self {
                Self::Out => OpenMode::WRONLY_TRUNC,
                Self::Err => OpenMode::WRONLY_APPEND,
            };

            cached.store(sys_open(CONSOLE, mode)?.into_raw_fd(), SeqCst);
        }
        // SAFETY: the file is open, and never closed.
        Ok(unsafe { BorrowedFd::borrow_raw(cached.load(SeqCst)) })
    }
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
    let line = str::from_utf8(sys_get_cmdline_uninit(buffer).ok()?).ok()?;
    let (first, arguments) = line.split_once(' ').unwrap_or((line, ""));
    let cores = first.strip_prefix("cores=").and_then(|count| count.parse().ok());
    Some(CommandLine { cores: cores.unwrap_or(1), arguments })
}

/// Ends QEMU with `status`.
pub fn exit(status: u8) -> ! {
    semihosting::process::exit(status.into())
}

#[panic_handler]
fn panic(info: &PanicInfo<'_>) -> ! {
    eprintln!("{info}");
    exit(PANIC_STATUS)
}
