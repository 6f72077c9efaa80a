//! A port made of loom's parts, and the model that any port's `wait` and `wake` must pass.

use g1gc::port::{Channel, Port, ThreadId, Worker};
use loom::{
    sync::{
        Condvar, Mutex,
        atomic::{AtomicBool, Ordering::Relaxed},
    },
    thread::{self, JoinHandle},
};
use std::{
    ptr::NonNull,
    sync::atomic::{self, Ordering::SeqCst},
    time::Duration,
};

/// In words. Loom's default is too small to report a failure on.
const STACK: usize = 1 << 15;

pub fn spawn<T: Send + 'static>(body: impl FnOnce() -> T + Send + 'static) -> JoinHandle<T> {
    thread::Builder::new().stack_size(STACK).spawn(body).unwrap()
}

/// Its clock stands still, and a mutator's wait never times out, so a lost wake-up is a deadlock.
#[derive(Default)]
pub struct ModelPort {
    channels: [(Mutex<()>, Condvar); 2],
    // The rest is the model's own book-keeping. Loom does not see it, so it orders nothing.
    commits_refused: atomic::AtomicUsize,
    starts_workers: atomic::AtomicBool,
    workers: std::sync::Mutex<Vec<JoinHandle<()>>>,
}

impl ModelPort {
    pub fn leak(starts_workers: bool) -> &'static Self {
        Box::leak(Box::new(Self { starts_workers: starts_workers.into(), ..Self::default() }))
    }

    /// Refuses the next `count` regions that were never used.
    pub fn refuse_commits(&self, count: usize) {
        self.commits_refused.store(count, SeqCst);
    }

    pub fn join_workers(&self) {
        let workers = std::mem::take(&mut *self.workers.lock().unwrap());
        workers.into_iter().for_each(|worker| worker.join().unwrap());
    }
}

// SAFETY: living threads have their thread-locals at different addresses, workers get new threads,
// and the block is always backed.
unsafe impl Port for ModelPort {
    fn now(&self) -> u64 {
        0
    }

    fn thread(&self) -> ThreadId {
        loom::thread_local!(static MARK: u8 = 0);
        MARK.with(|mark| ThreadId(NonNull::from(mark).addr()))
    }

    fn wait(&self, channel: Channel, _: Option<Duration>, ready: &dyn Fn() -> bool) {
        let (lock, signal) = &self.channels[channel as usize];
        let guard = lock.lock().unwrap();
        if !ready() {
            drop(signal.wait(guard));
        }
    }

    fn wake(&self, channel: Channel) {
        let (lock, signal) = &self.channels[channel as usize];
        drop(lock.lock().unwrap());
        signal.notify_all();
    }

    fn relax(&self, _: u32) {
        thread::yield_now();
    }

    fn start_worker(&self, worker: Worker) -> Result<(), Worker> {
        if !self.starts_workers.load(SeqCst) {
            return Err(worker);
        }
        let worker = spawn(|| worker.run());
        self.workers.lock().unwrap().push(worker);
        Ok(())
    }

    fn commit(&self, _: NonNull<[u8]>) -> bool {
        self.commits_refused.fetch_update(SeqCst, SeqCst, |left| left.checked_sub(1)).is_err()
    }
}

#[test]
fn no_wake_is_missed() {
    loom::model(|| {
        let port = ModelPort::leak(false);
        let is_ready: &AtomicBool = Box::leak(Box::default());
        let waker = thread::spawn(|| {
            // Relaxed: the port must give the order.
            is_ready.store(true, Relaxed);
            port.wake(Channel::Safepoint);
        });
        while !is_ready.load(Relaxed) {
            port.wait(Channel::Safepoint, None, &|| is_ready.load(Relaxed));
        }
        waker.join().unwrap();
    });
}
