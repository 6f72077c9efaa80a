//! A time driver, which a chip's HAL would bring.

use core::{cell::RefCell, task::Waker, time::Duration};
use cortex_m_rt::interrupt;
use critical_section::Mutex;
use embassy_time_driver::{Driver, time_driver_impl};
use embassy_time_queue_utils::Queue;
use g1gc_rtos::device::{interrupt, timer1};

struct Alarms(Mutex<RefCell<Queue>>);

time_driver_impl!(static ALARMS: Alarms = Alarms(Mutex::new(RefCell::new(Queue::new()))));

impl Driver for Alarms {
    fn now(&self) -> u64 {
        g1gc_boards::now() / 1000
    }

    fn schedule_wake(&self, at: u64, waker: &Waker) {
        critical_section::with(|section| {
            let queue = &mut self.0.borrow_ref_mut(section);
            if queue.schedule_wake(at, waker) {
                self.ring(queue);
            }
        });
    }
}

impl Alarms {
    /// Wakes the tasks that are due, and sets the timer for the next.
    fn ring(&self, queue: &mut Queue) {
        let next_ns = queue.next_expiration(self.now()).saturating_mul(1000);
        timer1::start(Duration::from_nanos(next_ns.saturating_sub(g1gc_boards::now())));
    }
}

#[interrupt]
fn TIMER1() {
    timer1::acknowledge();
    critical_section::with(|section| ALARMS.ring(&mut ALARMS.0.borrow_ref_mut(section)));
}
