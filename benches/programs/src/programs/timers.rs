//! A scheduler's timers in a binary heap. Most are short and a few are very long, and each one
//! that fires moves a dozen old ones about in a large array.

use crate::driver::{Bytes, Driver, SLOT_BYTES, Table, array_bytes};
use g1gc::{Error, Gc, Mutator, Ref, Trace};

const CONTEXT_LEN: u32 = 20;
/// A timer, its context and its slot.
const TIMER_BYTES: u32 = 12 + array_bytes(CONTEXT_LEN) + SLOT_BYTES;
const FIRINGS_PER_TIMER: u32 = 15;
/// The longest delays of polls, retries and leases, which are equally common.
const DELAYS: [u32; 3] = [1_000, 30_000, 1_000_000];

#[derive(Trace)]
struct Timer {
    due: u32,
    context: Ref<Bytes>,
}

pub fn run(m: &mut Mutator, d: &mut Driver, live: u32) -> Result<(), Error> {
    let count = live / TIMER_BYTES;
    let queue = d.table::<Timer>(m, count)?;
    // From the leaves up, so that there are always two heaps below the new timer.
    for at in (0..count as usize).rev() {
        let timer = start(m, d, 0)?;
        sink(queue.get(m), at, timer.get(m));
    }
    let mut now = 0;
    for _ in 0..count * FIRINGS_PER_TIMER {
        let (due, first) = entry(queue.get(m), 0);
        assert!(due >= now, "a timer fired out of turn");
        now = due;
        d.mix(now);
        d.read(first.get(Timer::CONTEXT));
        let timer = start(m, d, now)?;
        sink(queue.get(m), 0, timer.get(m));
    }
    Ok(())
}

fn start(m: &mut Mutator, d: &mut Driver, now: u32) -> Result<Ref<Timer>, Error> {
    let longest = DELAYS[d.index(DELAYS.len() as u32)];
    let due = now + d.below(longest);
    let context = d.bytes(m, CONTEXT_LEN)?;
    d.alloc(m, Timer { due, context })
}

#[inline]
fn entry(queue: Gc<'_, Table<Timer>>, at: usize) -> (u32, Gc<'_, Timer>) {
    let timer = queue.at(at).expect("the queue has no gaps");
    (timer.get(Timer::DUE), timer)
}

/// Replaces the timer `at` that place, and restores the order below it.
fn sink(queue: Gc<'_, Table<Timer>>, mut at: usize, timer: Gc<'_, Timer>) {
    let (due, len) = (timer.get(Timer::DUE), queue.len());
    while 2 * at + 1 < len {
        let mut child = 2 * at + 1;
        if child + 1 < len && entry(queue, child + 1).0 < entry(queue, child).0 {
            child += 1;
        }
        let (child_due, earlier) = entry(queue, child);
        if due <= child_due {
            break;
        }
        queue.set_at(at, Some(earlier));
        at = child;
    }
    queue.set_at(at, Some(timer));
}
