//! No pause waits for a listener, or for a lock that a mutator may hold.

use crate::support::*;
use g1gc::{
    Collection,
    event::{Event, Listener},
};
use std::{
    sync::{
        Mutex,
        atomic::{AtomicBool, Ordering::SeqCst},
    },
    thread,
    time::Duration,
};

/// A listener that needs a lock, as one that prints does.
#[derive(Default)]
struct Console {
    lock: Mutex<()>,
    has_waited: AtomicBool,
}

impl Listener for Console {
    fn event(&self, _: &Event) {
        if self.lock.try_lock().is_err() {
            self.has_waited.store(true, SeqCst);
            drop(self.lock.lock());
        }
    }
}

#[test]
fn a_mutator_that_is_stuck_in_the_listener_holds_up_no_pause() {
    for plan in plans() {
        let console: &Console = Box::leak(Box::default());
        let (heap, mut m) = start(plan.sized(128 * KIB).listener(console));
        let lock = console.lock.lock();
        thread::scope(|scope| {
            scope.spawn(|| heap.attach().unwrap().collect(Collection::Young));
            m.blocking(|| {
                while !console.has_waited.load(SeqCst) {
                    thread::sleep(micros(100));
                }
            });
            churn(&mut m, MIB).unwrap();
            m.collect(Collection::Full);
            assert_eq!(heap.stats().full, 1);
            drop((lock, m));
        });
    }
}

/// Takes the lock of standard error, which the thread that holds it can take again.
struct Printer;

impl Listener for Printer {
    fn event(&self, _: &Event) {
        drop(std::io::stderr().lock());
    }
}

#[test]
fn a_program_may_hold_the_console_that_the_log_and_the_straggler_report_use() -> Outcome {
    for plan in [CLASSIC, ADAPTIVE] {
        let config = plan.sized(4 * MIB).parallel_threads(2).concurrent_threads(1);
        let heap = g1gc_std::heap(&config.listener(&Printer))?;
        let (mut m, _console) = (heap.attach()?, std::io::stderr().lock());
        let live = list(&mut m, 10_000)?;
        m.collect(Collection::StartMarking);
        // Long enough for the worker, which wants its remark, to report this thread.
        thread::sleep(Duration::from_millis(1200));
        churn(&mut m, 16 * MIB)?;
        m.collect(Collection::StartMarking);
        m.blocking(|| thread::sleep(Duration::from_millis(20)));
        churn(&mut m, 16 * MIB)?;
        assert_list(live.get(&m), 10_000);
    }
    Ok(())
}
