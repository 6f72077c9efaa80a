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

/// Waits for `news`, unless `ready()`. May return early.
pub(crate) fn wait(news: News, ready: &dyn Fn() -> bool) {
    // To test and then sleep without missing a signal takes masked interrupts. Masking them here
    // would delay handlers, so a core that takes interrupts spins.
    if MAX_CORES == 1 || Board::unmasked() {
        return spin_loop();
    }
    let awaited = &AWAITED[Board::core()];
    awaited.store(news as u8, SeqCst);
    // With the fence in `announce`: either this core sees the change, or that one sees it wait.
    fence(SeqCst);
    if !ready() {
        Board::doze();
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
            Board::rouse(core);
        }
    }
}

pub(crate) fn until(news: News, ready: &dyn Fn() -> bool) {
    while !ready() {
        wait(news, ready);
    }
}
