//! The way to the host on Arm and RISC-V: semihosting.

use super::Console;
use core::{
    ffi::CStr,
    mem::MaybeUninit,
    sync::atomic::{AtomicI32, Ordering::SeqCst},
};
use semihosting::{
    fd::BorrowedFd,
    io::Read,
    sys::{
        self,
        arm_compat::{OpenMode, sys_get_cmdline_uninit, sys_open},
    },
};

pub use semihosting::{fs, io};

const CONSOLE: &CStr = c":tt";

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

pub(super) fn read_command_line(buffer: &mut [MaybeUninit<u8>]) -> Option<&[u8]> {
    Some(sys_get_cmdline_uninit(buffer).ok()?)
}

/// Reads a whole file into `buffer`. Gives `None` if it does not fit.
pub fn read_file<'b>(path: &CStr, buffer: &'b mut [u8]) -> io::Result<Option<&'b [u8]>> {
    let mut file = fs::File::open(path)?;
    let size = usize::try_from(file.metadata()?.len()).ok();
    let Some(contents) = size.and_then(|size| buffer.get_mut(..size)) else { return Ok(None) };
    file.read_exact(contents)?;
    Ok(Some(contents))
}

/// Ends QEMU with `status`.
pub fn exit(status: u8) -> ! {
    semihosting::process::exit(status.into())
}
