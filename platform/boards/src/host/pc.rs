//! The way to the host on x86-64, which has no semihosting: what QEMU leaves in memory for a PVH
//! kernel, and its debugging ports. `xtask/src/board.rs` has the other end.

use super::Console;
use crate::chips::x86_64::START_INFO;
use core::{ffi::CStr, mem::MaybeUninit, ptr, slice, sync::atomic::Ordering::SeqCst};
use x86::instructions::port::Port;

const OUT_PORT: u16 = 0xe9;
const ERR_PORT: u16 = 0xea;
const EXIT_PORT: u16 = 0xf4;

/// What can go wrong.
pub mod io {
    /// The error is its own message.
    pub type Result<T> = core::result::Result<T, &'static str>;
}

/// The start of Xen's `hvm_start_info`.
#[repr(C)]
struct StartInfo {
    _identity: [u32; 3],
    module_count: u32,
    modules: *const Module,
    command_line: *const u8,
}

#[repr(C)]
struct Module {
    start: *const u8,
    size: usize,
}

fn start_info() -> &'static StartInfo {
    // SAFETY: QEMU has put it there, and all that it points to, in RAM that the kernel never writes.
    unsafe { &*ptr::with_exposed_provenance(START_INFO.load(SeqCst) as usize) }
}

impl Console {
    /// Writes all of `bytes`.
    pub fn write_bytes(self, bytes: &[u8]) -> io::Result<()> {
        let mut port = Port::new(if self == Self::Out { OUT_PORT } else { ERR_PORT });
        // Another core's bytes must not come in between.
        critical_section::with(|_| {
            // SAFETY: the port only prints.
            bytes.iter().for_each(|&byte| unsafe { port.write(byte) });
        });
        Ok(())
    }
}

pub(super) fn read_command_line(buffer: &mut [MaybeUninit<u8>]) -> Option<&[u8]> {
    // SAFETY: QEMU gives a C string, also for an empty line.
    let line = unsafe { CStr::from_ptr(start_info().command_line.cast()) }.to_bytes();
    let room = buffer.get_mut(..line.len() + 1)?;
    Some(room[..line.len()].write_copy_of_slice(line))
}

/// Reads a whole file into `buffer`. Gives `None` if it does not fit. Whatever its path, this board
/// has only the one that QEMU was given with `-initrd`.
pub fn read_file<'b>(_path: &CStr, buffer: &'b mut [u8]) -> io::Result<Option<&'b [u8]>> {
    let info = start_info();
    if info.module_count == 0 {
        return Err("No such file or directory");
    }
    // SAFETY: there is a module, and these are its bytes.
    let file = unsafe { slice::from_raw_parts((*info.modules).start, (*info.modules).size) };
    Ok(buffer.get_mut(..file.len()).map(|contents| {
        contents.copy_from_slice(file);
        &*contents
    }))
}

/// Ends QEMU. It exits with `2 * status + 3`, since the port allows only odd numbers, and 1 is
/// QEMU's own for an error.
pub fn exit(status: u8) -> ! {
    loop {
        // SAFETY: the port ends the machine.
        unsafe { Port::new(EXIT_PORT).write(status.min(126) + 1) };
    }
}
