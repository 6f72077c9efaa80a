//! Mutators take turns at a collection.
//!
//! A turn has no safepoint, none of the program's code and no other turn inside it. So the
//! collection stays where it is, its address can choose a lock from a static table, and no two
//! threads wait for each other. A turn may be long, so it takes no critical section.

use crate::{
    api::objects::gc::Gc,
    base::port::Channel,
    heap::{addr::Addr, company::Shared, locals::ThreadLocals},
};
use core::{
    sync::atomic::Ordering::{Acquire, Relaxed, Release},
    time::Duration,
};
use portable_atomic::AtomicBool;

/// After this many tries a thread sleeps between tries, in case it has preempted the holder.
const SPINS: u32 = 64;
const NAP: Duration = Duration::from_micros(50);

#[cfg_attr(target_pointer_width = "64", repr(align(64)))]
struct Gate(AtomicBool);

static GATES: [Gate; if usize::BITS > 32 { 61 } else { 7 }] =
    [const { Gate(AtomicBool::new(false)) }; _];

/// While it lasts, no other mutator uses the collection. One that is alone holds no lock for that.
pub struct Turn(Option<&'static Gate>);

impl Turn {
    #[inline(always)]
    pub fn at<T>(collection: Gc<'_, T>) -> Self {
        let locals = collection.locals;
        Self(if locals.may_have_company() { enter(locals, collection.addr()) } else { None })
    }

    /// Does `work` in a turn. It is for the shortest calls: a mutator that is alone has no lock to
    /// remember meanwhile, at the price of a second copy of the code.
    #[inline(always)]
    pub fn around<T, R>(collection: Gc<'_, T>, work: impl FnOnce() -> R) -> R {
        #[cold]
        #[inline(never)]
        fn in_company<T, R>(collection: Gc<'_, T>, work: impl FnOnce() -> R) -> R {
            let _turn = Turn::at(collection);
            work()
        }
        if collection.locals.may_have_company() {
            // The call takes its closure in memory. A new one keeps those stores off the other path.
            #[expect(clippy::redundant_closure)]
            return in_company(collection, move || work());
        }
        work()
    }
}

#[cold]
#[inline(never)]
fn enter(locals: &ThreadLocals, collection: Addr) -> Option<&'static Gate> {
    if !locals.must_lock(Shared::Collections) {
        return None;
    }
    let (gate, port) = (&GATES[collection.0 as usize / 8 % GATES.len()], locals.memory.port);
    let mut attempt = 0;
    // Acquire: pairs with `drop`.
    while gate.0.swap(true, Acquire) {
        if attempt < SPINS {
            port.relax(attempt);
            attempt += 1;
        } else {
            // Relaxed: the swap decides.
            port.wait(Channel::Safepoint, Some(NAP), &|| !gate.0.load(Relaxed));
        }
    }
    Some(gate)
}

impl Drop for Turn {
    #[inline(always)]
    fn drop(&mut self) {
        if let Some(gate) = self.0 {
            // Release: pairs with `enter`.
            gate.0.store(false, Release);
        }
    }
}
