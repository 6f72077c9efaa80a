//! Checks on one thread.

use crate::{BLOCK_BYTES, Verdict, ensure};
use core::{mem::MaybeUninit, ptr::NonNull, time::Duration};
use g1gc::port::{Channel, Port};

pub fn clock(port: &dyn Port) -> Verdict {
    const STEPS: u32 = 100;
    const MOST_READINGS_A_STEP: u32 = 1 << 20;
    let mut last = port.now();
    for _ in 0..STEPS {
        let next = (0..MOST_READINGS_A_STEP).map(|_| port.now()).find(|&now| now != last);
        let next = next.ok_or("now() stands still")?;
        ensure(next.wrapping_sub(last).cast_signed() > 0, "now() went backwards")?;
        last = next;
    }
    Ok(())
}

pub fn critical_sections(port: &dyn Port) -> Verdict {
    let thread = port.thread();
    let (outer, inner) = (port.enter_critical(), port.enter_critical());
    // The collector makes all of these calls with a lock held.
    let inside = port.thread();
    port.now();
    port.relax(0);
    port.restore_priority();
    port.hurry(thread);
    // SAFETY: the tokens are this thread's, and the inner one goes first.
    unsafe { [inner, outer].into_iter().for_each(|token| port.leave_critical(token)) };
    ensure(inside == thread && port.thread() == thread, "thread() changes on one thread")
}

/// Only a hang can fail this.
pub fn waits(port: &dyn Port) -> Verdict {
    for channel in [Channel::Safepoint, Channel::Work] {
        port.wake(channel);
        port.wait(channel, None, &|| true);
        port.wait(channel, Some(Duration::MAX), &|| true);
        for timeout in [Duration::ZERO, Duration::from_nanos(1), Duration::from_millis(1)] {
            port.wait(channel, Some(timeout), &|| false);
        }
    }
    Ok(())
}

/// Commits and releases a range that starts and ends inside pages, between two that must keep their
/// contents.
pub fn paging(port: &dyn Port, block: &mut [MaybeUninit<u8>]) -> Verdict {
    const EDGE: usize = 5 * 1024 + 256;
    const PATTERN: u8 = 0xa5;
    ensure(port.page_size().is_power_of_two(), "page_size() is not a power of two")?;
    let (low, rest) = block[..BLOCK_BYTES].split_at_mut(EDGE);
    let (middle, high) = rest.split_at_mut(BLOCK_BYTES - 2 * EDGE);
    let mut edges = [low, high];
    for edge in &mut edges {
        commit(port, edge)?;
        edge.fill(MaybeUninit::new(PATTERN));
    }
    // SAFETY: they were filled above. The reads are volatile, since a faulty port changes them.
    let is_kept = |byte: &MaybeUninit<u8>| unsafe { byte.as_ptr().read_volatile() } == PATTERN;
    let are_intact = || edges.iter().all(|edge| edge.iter().all(is_kept));

    commit(port, middle)?;
    ensure(are_intact(), "commit() changed memory outside its range")?;
    middle.fill(MaybeUninit::new(!PATTERN));
    release(port, middle);
    if port.page_size() > 1 {
        // To complete a page, the heap too releases some bytes twice.
        release(port, middle);
    }
    // This also backs any page that the port has wrongly taken from an edge.
    commit(port, middle)?;
    ensure(are_intact(), "release() changed memory outside its range")
}

pub fn commit(port: &dyn Port, bytes: &mut [MaybeUninit<u8>]) -> Verdict {
    ensure(port.commit(range(bytes)), "commit() refuses the block")
}

/// The caller commits `bytes` before it uses them again.
pub fn release(port: &dyn Port, bytes: &mut [MaybeUninit<u8>]) {
    // SAFETY: the bytes are the test's own, and each caller keeps the promise above.
    unsafe { port.release(range(bytes)) }
}

fn range(bytes: &mut [MaybeUninit<u8>]) -> NonNull<[u8]> {
    NonNull::slice_from_raw_parts(NonNull::from(&mut *bytes).cast(), bytes.len())
}
