//! A thread that holds up a pause must keep the priority lent to it until it has stopped.
//! Otherwise one of middle priority can starve it, and with it the pause.

use g1gc::{
    Array, Collection, Config, Heap, Mutator,
    port::{Channel, Port, ThreadId},
};
use g1gc_std::StdPort;
use std::{
    cell::Cell,
    sync::{
        Mutex,
        atomic::{AtomicBool, AtomicUsize, Ordering::SeqCst},
    },
    thread,
    time::Duration,
};

#[derive(Debug, PartialEq)]
enum Call {
    Wake,
    Restore,
}

#[derive(Default)]
struct Lender {
    pause_is_due: AtomicBool,
    loans: AtomicUsize,
    has_reported: AtomicBool,
    /// What the debtor has called since the first loan.
    calls: Mutex<Vec<Call>>,
}

thread_local! {
    static IS_DEBTOR: Cell<bool> = const { Cell::new(false) };
    /// Readings of the clock to go before the other thread asks for its pause.
    static FUSE: Cell<Option<usize>> = const { Cell::new(None) };
}

impl Lender {
    fn await_loans(&self, count: usize) {
        self.pause_is_due.store(true, SeqCst);
        while self.loans.load(SeqCst) < count && !self.has_reported.load(SeqCst) {
            thread::sleep(Duration::from_micros(100));
        }
    }

    fn note(&self, call: Call) {
        if IS_DEBTOR.get() && self.loans.load(SeqCst) > 0 {
            self.calls.lock().unwrap().push(call);
        }
    }
}

// SAFETY: threads are `StdPort`'s, and it starts no workers.
unsafe impl Port for Lender {
    /// A tick for each reading, so that patience runs out after so many waits and not in real time.
    fn now(&self) -> u64 {
        thread_local!(static TICKS: Cell<u64> = const { Cell::new(0) });
        if FUSE.replace(FUSE.get().and_then(|left| left.checked_sub(1))) == Some(0) {
            self.await_loans(1);
        }
        TICKS.replace(TICKS.get() + 1_000_000)
    }

    fn thread(&self) -> ThreadId {
        StdPort.thread()
    }

    fn wait(&self, channel: Channel, timeout: Option<Duration>, ready: &dyn Fn() -> bool) {
        StdPort.wait(channel, timeout.map(|_| Duration::from_micros(100)), ready);
    }

    fn wake(&self, channel: Channel) {
        self.note(Call::Wake);
        StdPort.wake(channel);
    }

    fn relax(&self, attempt: u32) {
        StdPort.relax(attempt);
    }

    unsafe fn lend_priority(&self, _: ThreadId) {
        self.loans.fetch_add(usize::from(!IS_DEBTOR.get()), SeqCst);
    }

    fn restore_priority(&self) {
        self.note(Call::Restore);
    }

    fn report_straggler(&self, _: &g1gc::port::Straggler) {
        self.has_reported.store(true, SeqCst);
    }
}

/// Runs `debtor` during marking, while another thread waits to ask for a pause.
fn against_a_pause(debtor: impl FnOnce(&mut Mutator, &Lender)) -> &'static Lender {
    let port: &Lender = Box::leak(Box::default());
    let heap = Heap::new(g1gc_std::block(1 << 17).unwrap(), port, &Config::new()).unwrap();
    IS_DEBTOR.set(true);
    thread::scope(|scope| {
        let mut m = heap.attach().unwrap();
        let _live = m.alloc(Array::new(4, 0u32)).unwrap();
        m.collect(Collection::StartMarking);
        scope.spawn(|| {
            while !port.pause_is_due.load(SeqCst) {
                thread::sleep(Duration::from_micros(100));
            }
            heap.attach().unwrap().collect(Collection::Young);
        });
        debtor(&mut m, port);
        assert!(
            port.pause_is_due.swap(true, SeqCst),
            "the debtor never let the pause be asked for"
        );
    });
    port
}

#[test]
fn concurrent_work_keeps_a_loan_while_a_pause_waits() {
    for readings in 0..3 {
        let port = against_a_pause(|m, _| {
            FUSE.set(Some(readings));
            m.idle(Duration::from_secs(100));
        });
        // Stopping wakes the leader, and only then gives the priority back.
        assert_eq!(port.calls.lock().unwrap()[..2], [Call::Wake, Call::Restore], "{readings}");
    }
}

#[test]
fn a_leader_that_still_waits_lends_again() {
    let port = against_a_pause(|_, port| port.await_loans(2));
    assert!(port.loans.load(SeqCst) >= 2);
}
