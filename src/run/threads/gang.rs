//! The workers of a pause. The leader opens some places, and any thread that is waiting anyway,
//! a stopped mutator first of all, takes one. The job never waits for a worker to arrive.

use crate::{
    base::{
        lock::Lock,
        port::{Channel, Port},
        sync::{AtomicBool, AtomicUsize, SeqCst},
    },
    trace::WORKERS,
};

pub struct Gang {
    port: &'static dyn Port,
    /// The worker indices that nobody has taken.
    places: Lock<core::ops::Range<usize>>,
    has_open_places: AtomicBool,
    serving: AtomicUsize,
    /// Threads that wait for the pause to end.
    waiting: AtomicUsize,
}

impl Gang {
    pub fn new(port: &'static dyn Port) -> Self {
        Self {
            port,
            places: Lock::new(port, 0..0),
            has_open_places: AtomicBool::new(false),
            serving: AtomicUsize::new(0),
            waiting: AtomicUsize::new(0),
        }
    }

    /// Runs `job(0)` here, and `job(1..=helpers)` on whichever threads turn up in time.
    /// Gives the number that did.
    pub fn run(&self, helpers: usize, job: impl FnOnce(usize)) -> usize {
        if !WORKERS || helpers == 0 {
            job(0);
            return 0;
        }
        self.offer(1..helpers + 1);
        self.port.wake(Channel::Safepoint);
        if helpers > self.waiting.load(SeqCst) {
            self.port.wake(Channel::Work);
        }
        job(0);
        let came = self.offer(0..0).start - 1;
        let mut attempt = 0u32;
        while self.serving.load(SeqCst) > 0 {
            self.port.relax(attempt);
            attempt = attempt.saturating_add(1);
        }
        came
    }

    fn offer(&self, offered: core::ops::Range<usize>) -> core::ops::Range<usize> {
        let mut places = self.places.lock();
        self.has_open_places.store(!offered.is_empty(), SeqCst);
        core::mem::replace(&mut *places, offered)
    }

    pub fn has_open_places(&self) -> bool {
        WORKERS && self.has_open_places.load(SeqCst)
    }

    /// Takes a place, if there is one.
    pub fn serve(&self, job: &dyn GangTask) {
        if !self.has_open_places() {
            return;
        }
        let mut places = self.places.lock();
        let Some(index) = places.next() else { return };
        self.has_open_places.store(!places.is_empty(), SeqCst);
        self.serving.fetch_add(1, SeqCst);
        drop(places);
        job.work(index);
        self.serving.fetch_sub(1, SeqCst);
    }
}

/// What the workers of a pause do.
pub trait GangTask {
    fn work(&self, index: usize);
}

/// A way to wait for a pause to end.
#[derive(Clone, Copy)]
pub struct Help<'a> {
    pub gang: &'a Gang,
    pub job: &'a dyn GangTask,
}

impl Help<'_> {
    /// Waits for `is_over`, taking any place that opens meanwhile.
    pub fn until(self, is_over: &dyn Fn() -> bool) {
        let Self { gang, job } = self;
        gang.waiting.fetch_add(1, SeqCst);
        while !is_over() {
            gang.serve(job);
            gang.port.wait(Channel::Safepoint, None, &|| is_over() || gang.has_open_places());
        }
        gang.waiting.fetch_sub(1, SeqCst);
    }
}
