//! A clock that stands still, jumps or wraps costs only timing.

use crate::support::*;
use g1gc::{
    event::{Event, MissReason},
    port::Port,
};
use g1gc_std::MockPort;
use std::{
    sync::atomic::{AtomicU64, Ordering::SeqCst},
    time::Duration,
};

/// `reading` gives the time of the clock's n-th reading.
fn survive(reading: fn(u64) -> u64) -> Outcome {
    let with_goals = |plan: Plan| {
        let config = plan.sized(12 * KIB).min_heap(0).initiating_occupancy_percent(10);
        let spaced = config.pause_goal(micros(50)).pause_interval(micros(500));
        [config, spaced, config.pause_goal(Duration::MAX)]
    };
    for config in plans().flat_map(with_goals) {
        let (mock, readings) = (MockPort::leak(), AtomicU64::new(0));
        let clock = Spy::leak(mock, move |call| {
            if call == Call::Now {
                mock.set_now(reading(readings.fetch_add(1, SeqCst)));
            }
        });
        let (heap, mut m) = start_on(clock, config);
        for workload in TINY {
            workload.run(&mut m)?;
            m.idle(micros(100));
            m.idle(Duration::MAX);
            m.verify()?;
        }
        assert!(heap.stats().mark_cycles > 0, "{:?}", heap.stats());
    }
    Ok(())
}

#[test]
fn standing_still() -> Outcome {
    survive(|_| 12_345)
}

#[test]
fn one_that_has_stopped_is_reported_once() -> Outcome {
    for (plan, tick) in plans().flat_map(|plan| [(plan, 0), (plan, 1)]) {
        let events = Events::leak();
        let (_heap, mut m) = start_on(ticking(micros(tick)), plan.sized(32 * KIB).listener(events));
        churn(&mut m, 2 * MIB)?;
        let says_so = |event: &&Event| {
            matches!(event, Event::GoalMissed { reason: MissReason::StoppedClock, .. })
        };
        assert_eq!(events.take().iter().filter(says_so).count(), usize::from(tick == 0));
    }
    Ok(())
}

#[test]
fn moving_in_coarse_ticks() -> Outcome {
    survive(|count| count / 100 * 10_000_000)
}

#[test]
fn jumping_ahead_by_years() -> Outcome {
    survive(|count| (count * 1000).wrapping_add((count / 37) << 56))
}

#[test]
fn running_backwards() -> Outcome {
    survive(|count| (1 << 50) - count * 1000)
}

#[test]
fn wrapping_at_32_bits() -> Outcome {
    survive(|count| (count * 3_000_000) % (1 << 32))
}

#[test]
fn giving_noise() -> Outcome {
    survive(|count| count.wrapping_mul(0x9E37_79B9_7F4A_7C15).rotate_left(count as u32 % 64))
}

#[test]
fn wrapping_at_64_bits_changes_nothing() -> Outcome {
    for plan in plans() {
        let run = |origin: u64| {
            let port = ticking(micros(1));
            port.set_now(origin);
            let config = plan.sized(12 * KIB).pause_goal(micros(50)).pause_interval(micros(200));
            let (heap, mut m) = start_on(port, config);
            TINY[3].run(&mut m).map(|()| (heap.stats(), port.now().wrapping_sub(origin)))
        };
        let (stats, elapsed) = run(0)?;
        assert_eq!(run(u64::MAX - elapsed / 2)?, (stats, elapsed));
    }
    Ok(())
}
