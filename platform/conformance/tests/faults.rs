//! A sound port passes, and each planted fault is named.

use g1gc::port::{Channel, Port, ThreadId};
use g1gc_conformance::{BLOCK_BYTES, Failure, run};
use g1gc_std::StdPort;
use std::{
    mem::MaybeUninit,
    num::NonZeroUsize,
    ptr::NonNull,
    sync::atomic::{AtomicU64, Ordering::SeqCst},
    thread,
    time::Duration,
};

#[derive(Clone, Copy, Debug, PartialEq)]
enum Fault {
    StoppedClock,
    BackwardClock,
    FickleIdentity,
    SharedIdentity,
    LostWake,
    GreedyRelease,
    GreedyCommit,
    OddPages,
    NoMemory,
}

struct Faulty {
    fault: Fault,
    /// Nanoseconds of time-outs that were skipped, or identities given out.
    count: AtomicU64,
}

// SAFETY: it is not sound, but each fault is found before a heap is made on it.
unsafe impl Port for Faulty {
    fn now(&self) -> u64 {
        match self.fault {
            Fault::StoppedClock => 7,
            Fault::BackwardClock => !StdPort.now(),
            _ => StdPort.now() + self.count.load(SeqCst),
        }
    }

    fn thread(&self) -> ThreadId {
        let nth = |number| ThreadId(NonZeroUsize::MIN.saturating_add(number as usize));
        match self.fault {
            Fault::FickleIdentity => nth(self.count.fetch_add(1, SeqCst)),
            Fault::SharedIdentity => nth(0),
            _ => StdPort.thread(),
        }
    }

    fn wait(&self, channel: Channel, timeout: Option<Duration>, ready: &dyn Fn() -> bool) {
        match timeout {
            Some(timeout) if self.fault == Fault::LostWake && !ready() => {
                self.count.fetch_add(timeout.as_nanos() as u64, SeqCst);
            }
            _ => StdPort.wait(channel, timeout, ready),
        }
    }

    fn wake(&self, channel: Channel) {
        StdPort.wake(channel);
    }

    fn commit(&self, range: NonNull<[u8]>) -> bool {
        if self.fault == Fault::GreedyCommit && range.len() > BLOCK_BYTES / 2 {
            // SAFETY: the test's long range has more of the block after it.
            unsafe { range.cast::<u8>().write_bytes(0, range.len() + 1) };
        }
        self.fault != Fault::NoMemory
    }

    fn page_size(&self) -> usize {
        if self.fault == Fault::OddPages { 3000 } else { 1 }
    }

    unsafe fn release(&self, range: NonNull<[u8]>) {
        if self.fault == Fault::GreedyRelease {
            // SAFETY: the test's range has more of the block after it.
            unsafe { range.cast::<u8>().write_bytes(0, range.len() + 1) };
        }
    }
}

fn check(port: &'static dyn Port, bytes: usize) -> Result<Vec<&'static str>, Failure> {
    let mut made = Vec::new();
    let beside = |other: &(dyn Fn() + Sync), own: &dyn Fn()| {
        thread::scope(|scope| drop((scope.spawn(other), own())));
    };
    let block = vec![MaybeUninit::uninit(); bytes].leak();
    run(port, block, Some(&beside), &mut |check| made.push(check))?;
    Ok(made)
}

#[test]
fn the_std_port_conforms() {
    assert_eq!(check(&StdPort, BLOCK_BYTES).map(|made| made.len()), Ok(9));
}

#[test]
fn a_small_block_is_refused() {
    assert_eq!(check(&StdPort, BLOCK_BYTES - 1).unwrap_err().check, "the block");
}

#[test]
fn each_fault_is_named() {
    for (fault, reason) in [
        (Fault::StoppedClock, "stands still"),
        (Fault::BackwardClock, "went backwards"),
        (Fault::FickleIdentity, "changes on one thread"),
        (Fault::SharedIdentity, "same on two threads"),
        (Fault::LostWake, "missed a wake"),
        (Fault::GreedyRelease, "release() changed memory outside its range"),
        (Fault::GreedyCommit, "commit() changed memory outside its range"),
        (Fault::OddPages, "not a power of two"),
        (Fault::NoMemory, "refuses the block"),
    ] {
        let port = Box::leak(Box::new(Faulty { fault, count: AtomicU64::new(0) }));
        let failure = check(port, BLOCK_BYTES).unwrap_err();
        assert!(failure.reason.contains(reason), "{fault:?}: {failure}");
    }
}
