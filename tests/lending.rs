//! A thread that is lent a priority keeps it for as long as the lender waits.

use g1gc::{
    Array, Collection, Config, Heap,
    port::{Channel, Port, ThreadId},
};
use g1gc_std::StdPort;
use std::{
    mem::MaybeUninit,
    sync::atomic::{AtomicBool, AtomicIsize, Ordering::SeqCst},
    thread,
    time::Duration,
};

/// Holds the borrower at a chosen reading of the clock, until another thread has lent to it.
struct Trap {
    borrower: ThreadId,
    readings_left: AtomicIsize,
    is_sprung: AtomicBool,
    was_lent: AtomicBool,
    /// The borrower has not woken the lender since the loan.
    is_awaited: AtomicBool,
    is_indebted: AtomicBool,
    restored_early: AtomicBool,
}

impl Trap {
    fn is_borrower(&self) -> bool {
        StdPort.thread() == self.borrower
    }
}

fn until(flag: &AtomicBool) {
    while !flag.load(SeqCst) {
        thread::sleep(Duration::from_micros(50));
    }
}

// SAFETY: its threads are those of `StdPort`, and it starts no workers.
unsafe impl Port for Trap {
    fn now(&self) -> u64 {
        if self.is_borrower() && self.readings_left.fetch_sub(1, SeqCst) == 0 {
            self.is_sprung.store(true, SeqCst);
            until(&self.was_lent);
        }
        0
    }

    fn thread(&self) -> ThreadId {
        StdPort.thread()
    }

    fn wait(&self, channel: Channel, timeout: Option<Duration>, ready: &dyn Fn() -> bool) {
        StdPort.wait(channel, timeout, ready);
    }

    fn wake(&self, channel: Channel) {
        if self.is_borrower() && channel == Channel::Safepoint {
            self.is_awaited.store(false, SeqCst);
        }
        StdPort.wake(channel);
    }

    fn relax(&self, attempt: u32) {
        StdPort.relax(attempt);
    }

    unsafe fn lend_priority(&self, thread: ThreadId) {
        if thread == self.borrower && !self.was_lent.load(SeqCst) {
            self.is_awaited.store(true, SeqCst);
            self.is_indebted.store(true, SeqCst);
            self.was_lent.store(true, SeqCst);
        }
    }

    fn restore_priority(&self) {
        if self.is_borrower() {
            self.restored_early.fetch_or(self.is_awaited.load(SeqCst), SeqCst);
            self.is_indebted.store(false, SeqCst);
        }
    }
}

/// `false` if the borrower's work has fewer readings than that.
fn lend_at(reading: isize) -> bool {
    let trap: &Trap = Box::leak(Box::new(Trap {
        borrower: StdPort.thread(),
        readings_left: AtomicIsize::new(-1),
        is_sprung: AtomicBool::new(false),
        was_lent: AtomicBool::new(false),
        is_awaited: AtomicBool::new(false),
        is_indebted: AtomicBool::new(false),
        restored_early: AtomicBool::new(false),
    }));
    let block = vec![MaybeUninit::uninit(); 32 * 1024].leak();
    let heap = Heap::new(block, trap, &Config::new()).unwrap();
    thread::scope(|scope| {
        let mut m = heap.attach().unwrap();
        scope.spawn(|| {
            until(&trap.is_sprung);
            heap.attach().unwrap().collect(Collection::Young);
        });
        let _kept = m.alloc(Array::new(100, 0u8)).unwrap();
        trap.readings_left.store(reading, SeqCst);
        m.collect(Collection::StartMarking);
        m.idle(Duration::from_secs(1));
        let was_reached = trap.readings_left.swap(-1, SeqCst) < 0;
        m.poll();
        assert!(!trap.restored_early.load(SeqCst), "restored too early at reading {reading}");
        assert!(!trap.is_indebted.load(SeqCst), "never restored at reading {reading}");
        trap.is_sprung.store(true, SeqCst);
        was_reached
    })
}

#[test]
fn a_loan_lasts_until_the_lender_is_woken_wherever_it_arrives() {
    assert!((0..).take_while(|&reading| lend_at(reading)).count() > 10);
}
