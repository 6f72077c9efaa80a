//! The port conformance test, from C.

use crate::{
    carve,
    port::Port,
    status::{Status, attempt, ensure},
    text::{Message, Writer},
};
use core::{
    ffi::{c_char, c_void},
    fmt, ptr,
};

/// What a thread of the conformance test does.
pub type Body = unsafe extern "C" fn(argument: *mut c_void);

/// What `g1gc_check_port` needs. Name the fields that you set: more may be added.
#[repr(C)]
pub struct Rig {
    /// At least 32 KiB, which are the program's again if the test passes.
    pub block: *mut c_void,
    pub block_size: usize,
    /// Passed to the functions below.
    pub context: *mut c_void,
    /// Has a new thread call `body(argument)`; or null, for a port with one thread.
    pub start:
        Option<unsafe extern "C" fn(context: *mut c_void, body: Body, argument: *mut c_void)>,
    /// Waits until that call has returned.
    pub join: Option<unsafe extern "C" fn(context: *mut c_void)>,
    /// Gets each check's name before it begins, since some faults show as a hang; or null.
    pub announce: Option<unsafe extern "C" fn(context: *mut c_void, check: *const c_char)>,
}

unsafe extern "C" fn call(argument: *mut c_void) {
    // SAFETY: the rig passes on what `start` was given, and `join` has not returned yet.
    unsafe { (*argument.cast::<&(dyn Fn() + Sync)>())() }
}

/// Tests that a port keeps its contract. `message`, unless null, gets the reason for
/// `G1GC_STATUS_NONCONFORMING`. A firmware that does not call it does not contain it, and
/// neither does the small library.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn g1gc_check_port(
    port: *const Port,
    rig: *const Rig,
    message: *mut Message,
) -> Status {
    // SAFETY: the contract, which also gives us the block and makes the port last.
    attempt(|| unsafe {
        let (port, rig) = port.as_ref().zip(rig.as_ref()).ok_or(Status::Null)?;
        ensure(rig.start.is_some() == rig.join.is_some(), Status::Null)?;
        let block = carve::block(rig.block, rig.block_size)?;
        let fail = |reason: &dyn fmt::Display| {
            Writer::new(message).show(reason);
            Status::Nonconforming
        };
        port.flaw().map_or(Ok(()), |flaw| Err(fail(&flaw)))?;
        let beside = rig.start.zip(rig.join).map(|(start, join)| {
            move |mut other: &(dyn Fn() + Sync), own: &dyn Fn()| {
                start(rig.context, call, ptr::from_mut(&mut other).cast());
                own();
                join(rig.context);
            }
        });
        let mut announce = |check| {
            if let Some(announce) = rig.announce {
                let name = Message::new(|writer| _ = writer.show(&check));
                announce(rig.context, name.text.as_ptr());
            }
        };
        g1gc_conformance::run(port, block, beside.as_ref().map(|f| f as _), &mut announce)
            .map(drop)
            .map_err(|failure| fail(&failure))
    })
}
