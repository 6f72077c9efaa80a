//! Tests that a [`Port`] keeps its contract. It needs neither `std` nor an allocator, so it runs on
//! the machine that the port is for.
//!
//! ```
//! use g1gc_conformance::{BLOCK_BYTES, run};
//!
//! static BLOCK: g1gc::Block<BLOCK_BYTES> = g1gc::Block::new();
//! run(
//!     &g1gc_std::StdPort,
//!     BLOCK.take().unwrap(),
//!     Some(&|other, own| std::thread::scope(|scope| drop((scope.spawn(other), own())))),
//!     &mut |check| println!("checking {check}"),
//! )?;
//! # Ok::<(), g1gc_conformance::Failure>(())
//! ```

#![no_std]

mod alone;
mod heap;
mod together;

use core::{fmt, mem::MaybeUninit};
use g1gc::port::Port;

/// The size of the block that [`run`] needs.
pub const BLOCK_BYTES: usize = 32 * 1024;

/// Runs its first argument on a new thread and its second on this one, and returns when both have.
///
/// Where threads have priorities, run the test once with a higher one and once with a lower.
pub type Beside<'a> = &'a dyn Fn(&(dyn Fn() + Sync), &dyn Fn());

/// A duty that the port failed in.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Failure {
    /// The check, as it was announced.
    pub check: &'static str,
    /// What went wrong.
    pub reason: &'static str,
}

impl fmt::Display for Failure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "the port fails the check of {}: {}", self.check, self.reason)
    }
}

impl core::error::Error for Failure {}

type Verdict<T = ()> = Result<T, &'static str>;
type Block = &'static mut [MaybeUninit<u8>];

fn ensure(holds: bool, otherwise: &'static str) -> Verdict {
    if holds { Ok(()) } else { Err(otherwise) }
}

/// Makes each check in turn, and gives the block back if all pass.
///
/// A port for one thread gives no `beside`. Some faults can only show as a hang, so each check is
/// named to `announce` before it begins.
pub fn run(
    port: &'static dyn Port,
    block: &'static mut [MaybeUninit<u8>],
    beside: Option<Beside<'_>>,
    announce: &mut dyn FnMut(&'static str),
) -> Result<&'static mut [MaybeUninit<u8>], Failure> {
    let mut checks = Checks(announce);
    checks.make("the block", || ensure(block.len() >= BLOCK_BYTES, "it must have 32 KiB"))?;
    checks.make("the clock", || alone::clock(port))?;
    checks.make("critical sections", || alone::critical_sections(port))?;
    checks.make("waits that must end", || alone::waits(port))?;
    checks.make("commit and release", || alone::paging(port, block))?;
    if let Some(beside) = beside {
        checks.make("thread identities", || together::identities(port, beside))?;
        checks.make("wait and wake", || together::wakes(port, beside))?;
        checks.make("a contended lock", || together::lock(port, beside))?;
    }
    checks.make("a heap's whole life", || heap::life(port, block, beside))
}

struct Checks<'a>(&'a mut dyn FnMut(&'static str));

impl Checks<'_> {
    fn make<T>(
        &mut self,
        check: &'static str,
        verdict: impl FnOnce() -> Verdict<T>,
    ) -> Result<T, Failure> {
        self.0(check);
        verdict().map_err(|reason| Failure { check, reason })
    }
}
