//! Lets a core sleep until another has news for it.

use crate::board::{Board, Cores, Interrupts, MAX_CORES};
use core::{
    hint::spin_loop,
    sync::atomic::{AtomicU8, Ordering::SeqCst, fence},
};

/// What a core waits for.
#[derive(Clone, Copy)]
pub(crate) enum News {
    Safepoint = 1,
    Work,
    Mail,
}

const AWAKE: u8 = 0;
static AWAITED: [AtomicU8; MAX_CORES] = [const { AtomicU8::new(AWAKE) }; MAX_CORES];

/// Tries before a core that waits for another takes a nap.
const SPINS: u32 = 500;
const NAP_MICROS: u16 = 20;

/// To test and then sleep without missing a signal takes masked interrupts. Masking them here
/// would delay handlers, so a core that takes interrupts spins.
fn may_sleep() -> bool {
    MAX_CORES > 1 && !Board::unmasked()
}

/// Passes a moment. Naps let an emulator with few host cores run the core that is waited for.
pub(crate) fn relax(attempt: u32) {
    if attempt >= SPINS && may_sleep() { Board::doze(Some(NAP_MICROS)) } else { spin_loop() }
}

/// Waits for `news`, unless `ready()`, for at most about `micros`. May return early.
pub(crate) fn wait(news: News, micros: Option<u16>, ready: &dyn Fn() -> bool) {
    if !may_sleep() {
        return spin_loop();
    }
    let awaited = &AWAITED[Board::core()];
    awaited.store(news as u8, SeqCst);
    // With the fence in `announce`: either this core sees the change, or that one sees it wait.
    fence(SeqCst);
    // `ready` may nap for a lock, and so use up the signal. The announcer's mark remains.
    if !ready() && awaited.load(SeqCst) != AWAKE {
        Board::doze(micros);
    }
    awaited.store(AWAKE, SeqCst);
}

/// Rouses the cores that wait for `news`.
pub(crate) fn announce(news: News) {
    if MAX_CORES == 1 {
        return;
    }
    fence(SeqCst);
    for (core, awaited) in AWAITED.iter().enumerate() {
        if awaited.load(SeqCst) == news as u8 {
            awaited.store(AWAKE, SeqCst);
            Board::rouse(core);
        }
    }
}

pub(crate) fn until(news: News, ready: &dyn Fn() -> bool) {
    while !ready() {
        wait(news, None, ready);
    }
}
