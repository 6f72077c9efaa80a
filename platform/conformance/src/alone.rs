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

/// Releases a range that starts and ends inside pages, between two that must keep their contents.
pub fn paging(port: &dyn Port, block: &mut [MaybeUninit<u8>]) -> Verdict {
    const EDGE: usize = 5 * 1024 + 256;
    const PATTERN: u8 = 0xa5;
    let block = &mut block[..BLOCK_BYTES];
    let range = |bytes: &mut [MaybeUninit<u8>]| {
        NonNull::slice_from_raw_parts(NonNull::from(&mut *bytes).cast::<u8>(), bytes.len())
    };
    ensure(port.commit(range(block)), "commit() refuses the block")?;
    block.fill(MaybeUninit::new(PATTERN));
    let start = range(block).cast::<u8>();
    // SAFETY: the range lies in the block, which is ours, and is committed again before any use.
    unsafe {
        let middle = NonNull::slice_from_raw_parts(start.add(EDGE), BLOCK_BYTES - 2 * EDGE);
        port.release(middle);
        ensure(port.commit(middle), "commit() refuses a range that was released")?;
    }
    let mut edges = block[..EDGE].iter().chain(&block[BLOCK_BYTES - EDGE..]);
    // SAFETY: they were filled above.
    let is_intact = edges.all(|byte| unsafe { byte.assume_init() } == PATTERN);
    block.fill(MaybeUninit::new(0));
    ensure(is_intact, "release() changed memory outside its range")
}
