//! The collector's view of a board.

use crate::{
    board::{Board, Cores},
    cores,
    sleep::{self, News},
};
use core::{num::NonZeroUsize, time::Duration};
use g1gc::port::{Channel, Port, Straggler, ThreadId, Worker};

/// A port with one thread on each core. Spare cores run the workers. It never masks interrupts.
///
/// Interrupt handlers must leave the heap alone.
#[derive(Clone, Copy, Debug)]
pub struct BoardPort;

// SAFETY: a thread is a core, which its number identifies, and a worker goes to an idle core,
// which the caller's is not. Memory is always there, or else `paging` keeps to whole pages as
// the contract asks. A panic ends the run without unwinding.
unsafe impl Port for BoardPort {
    fn now(&self) -> u64 {
        crate::now()
    }

    fn thread(&self) -> ThreadId {
        ThreadId(NonZeroUsize::MIN.saturating_add(Board::core()))
    }

    fn wait(&self, channel: Channel, timeout: Option<Duration>, ready: &dyn Fn() -> bool) {
        let micros = timeout.map(|timeout| timeout.as_micros().try_into().unwrap_or(u16::MAX));
        sleep::wait(news(channel), micros, ready);
    }

    fn wake(&self, channel: Channel) {
        sleep::announce(news(channel));
    }

    fn relax(&self, attempt: u32) {
        sleep::relax(attempt);
    }

    fn cores(&self) -> usize {
        cores::count()
    }

    fn start_worker(&self, worker: Worker) -> Result<(), Worker> {
        cores::employ(worker)
    }

    #[cfg(feature = "x86_64")]
    fn commit(&self, range: core::ptr::NonNull<[u8]>) -> bool {
        crate::paging::commit(range);
        true
    }

    #[cfg(feature = "x86_64")]
    fn page_size(&self) -> usize {
        crate::paging::PAGE
    }

    #[cfg(feature = "x86_64")]
    unsafe fn release(&self, range: core::ptr::NonNull<[u8]>) {
        // SAFETY: the caller's promise.
        unsafe { crate::paging::release(range) }
    }

    fn hurry(&self, thread: ThreadId) {
        Board::rouse(thread.0.get() - 1);
    }

    fn report_straggler(&self, straggler: &Straggler) {
        crate::eprintln!("g1gc: {straggler}");
    }
}

fn news(channel: Channel) -> News {
    match channel {
        Channel::Safepoint => News::Safepoint,
        Channel::Work => News::Work,
    }
}
