//! Giving the collector time.

use crate::{
    FULL,
    handles::Mutator,
    mutator::Call,
    status::{Status, answer, attempt, ensure},
    text::{Message, Writer},
};
use core::time::Duration;

/// A collection to ask for.
#[repr(u32)]
#[expect(dead_code, reason = "C names the variants, and passes them as plain numbers")]
pub enum Collection {
    /// A young pause; a mixed one, if old regions are waiting. Without a young generation it is only
    /// the pause that a cycle may be waiting for.
    Young = 0,
    /// The same, and it starts a marking cycle, unless one is under way.
    StartMarking,
    /// Compacts the whole heap, whatever the pause goal.
    Full,
}

/// Collects now. `collection` is a `g1gc_collection`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn g1gc_collect(mutator: *mut Mutator, collection: u32) -> Status {
    const KINDS: [g1gc::Collection; Collection::Full as usize + 1] =
        [g1gc::Collection::Young, g1gc::Collection::StartMarking, g1gc::Collection::Full];
    attempt(|| {
        // SAFETY: the contract.
        let mut m = unsafe { Call::new(mutator) }?;
        m.collect(*KINDS.get(collection as usize).ok_or(Status::BadArgument)?);
        Ok(())
    })
}

/// Spends at most `budget_ns` on work that would otherwise interrupt the program later. `more` gets
/// true only if the call has got somewhere, and another will get further. So a loop on it ends, and
/// the program can then sleep. May collect.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn g1gc_idle(
    mutator: *mut Mutator,
    budget_ns: u64,
    more: *mut bool,
) -> Status {
    // SAFETY: the contract.
    unsafe { answer(more, || Ok(Call::new(mutator)?.idle(Duration::from_nanos(budget_ns)))) }
}

/// Makes sure that the next `bytes` of objects are allocated with no stall. An object takes four
/// bytes, four for each slot, and its data rounded up to four; a tail takes four more, and its
/// elements rounded up to four. The promise ends when this mutator collects or calls `g1gc_idle`, and
/// another thread's pause still stops it.
///
/// It fails as allocating one object of that size would. In the classic plan, half a region or more
/// is `G1GC_STATUS_TOO_LARGE`. May collect.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn g1gc_set_aside(mutator: *mut Mutator, bytes: usize) -> Status {
    // SAFETY: the contract.
    attempt(|| Ok(unsafe { Call::new(mutator) }?.set_aside(bytes)?))
}

/// Does the smallest piece of the marking cycle. `worked` gets whether there was one. May collect.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn g1gc_step(mutator: *mut Mutator, worked: *mut bool) -> Status {
    // SAFETY: the contract.
    unsafe { answer(worked, || Ok(Call::new(mutator)?.step())) }
}

/// Stops the world and checks the whole heap. `message`, unless null, gets the reason for
/// `G1GC_STATUS_CORRUPT`. The small library gives `G1GC_STATUS_LEFT_OUT`. May collect.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn g1gc_verify(mutator: *mut Mutator, message: *mut Message) -> Status {
    // SAFETY: the contract.
    attempt(|| unsafe {
        ensure(FULL, Status::LeftOut)?;
        Call::new(mutator)?.verify().map_err(|corruption| {
            Writer::new(message).show(&corruption);
            Status::Corrupt
        })
    })
}
