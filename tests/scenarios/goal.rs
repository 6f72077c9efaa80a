//! The pause goal, on a mock clock: the interval, idle time, and the reasons for a miss.

use crate::support::*;
use g1gc::{
    Collection, Config, Phase,
    event::{Cause, Event, MissReason},
    port::Port,
};
use g1gc_std::MockPort;
use std::{sync::Barrier, thread, time::Duration};

#[test]
fn a_60_hz_loop_collects_only_in_the_idle_part_of_its_frames() -> Outcome {
    for plan in plans() {
        let (frame, work) = (micros(16_667), micros(10_000));
        let (port, events) = (ticking(micros(50)), Events::leak());
        let (heap, mut m) = start_on(port, plan.sized(MIB).listener(events));
        let sprites = m.alloc(Nodes::new(300, None))?;
        let mut play = |frames: std::ops::Range<usize>| -> Outcome {
            for index in frames {
                let deadline = port.now() + frame.as_nanos() as u64;
                // Each sprite is 1 KiB, so 300 KiB is live.
                for sprite in index * 5..index * 5 + 5 {
                    let new = list(&mut m, 64)?;
                    sprites.get(&m).set_at(sprite * 7 % 300, Some(new.get(&m)));
                }
                churn(&mut m, 8 * KIB)?;
                port.advance(work);
                m.idle(Duration::from_nanos(deadline - port.now()) - micros(200));
                assert!(port.now() <= deadline, "frame {index} is late");
                port.set_now(deadline);
            }
            Ok(())
        };
        play(0..600)?;
        let (stats, pauses) = (heap.stats(), events.take_pauses());
        assert!(stats.mark_cycles > 0 && stats.assists.count == 0, "{stats:?}");
        let forced =
            pauses.iter().filter(|pause| !matches!(pause.cause, Cause::Idle | Cause::Marking));
        // Until it has timed a pause, the collector takes the machine for too slow to fit one. And
        // the last eden before it gives the young generation up is too small to last a frame.
        let allowed =
            if plan == ADAPTIVE { pauses.len() / 10 } else { usize::from(plan == CLASSIC) };
        assert!(forced.count() <= allowed, "{pauses:?}");
        sprites.get(&m).iter().for_each(|sprite| assert_list(sprite.unwrap(), 64));
    }
    Ok(())
}

#[test]
fn an_idle_call_keeps_its_budget_and_says_when_it_is_done() -> Outcome {
    for plan in plans() {
        let port = ticking(micros(10));
        let (heap, mut m) = start_on(port, plan.sized(4 * MIB));
        let old = fragment(&mut m, 80_000)?;
        m.collect(Collection::StartMarking);
        let phase = heap.stats().phase;
        assert!(!m.idle(Duration::ZERO) && heap.stats().phase == phase);
        let mut calls = 0;
        while heap.stats().mark_cycles == 0 {
            let before = port.now();
            m.idle(micros(400));
            assert!(port.now() - before <= 400_000 + 20_000, "call {calls} ran over");
            calls += 1;
            assert!(calls < 1000, "{:?}", heap.stats());
        }
        assert!(calls > 1);
        assert!((0..1000).any(|_| !m.idle(Duration::from_secs(1))));
        assert_numbered(old.get(&m), 2);
    }
    Ok(())
}

#[test]
fn idle_time_frees_what_has_died_without_any_allocation_and_then_rests() -> Outcome {
    for plan in plans() {
        let (heap, mut m) = start_on(ticking(micros(1)), plan.sized(MIB));
        let burst = list(&mut m, 20_000)?;
        m.add_finalizer(&burst, |_, _| {})?;
        m.collect(Collection::Full);
        let rest = |m: &mut g1gc::Mutator| {
            let frame = |_| (m.idle(micros(500)), m.run_finalizers().unwrap()).1;
            ((0..5000).map(frame).sum::<usize>(), heap.stats())
        };
        assert_eq!(rest(&mut m).0, 0);
        drop(burst);
        let (finalized, after) = rest(&mut m);
        assert!(finalized == 1 && after.used_bytes < 32 * KIB, "{finalized}, {after:?}");
        assert_eq!(rest(&mut m).1.pauses, after.pauses);
    }
    Ok(())
}

#[test]
fn idle_calls_too_short_for_old_regions_leave_them_to_an_ordinary_pause() -> Outcome {
    let old_after_mixing = |budget| -> Result<_, g1gc::Error> {
        let config = CLASSIC.manual(2 * MIB).region_size(64 * KIB).heap_waste_percent(0);
        let (heap, mut m) = start_on(ticking(micros(10)), config);
        let _old = fragment(&mut m, 20_000)?;
        mark_until(&heap, &mut m, Phase::Mixed);
        for frame in 0.. {
            assert!(frame < 10_000, "the mixed phase never ends with {budget:?}");
            churn(&mut m, 2 * KIB)?;
            m.idle(budget);
            if heap.stats().phase != Phase::Mixed {
                break;
            }
        }
        m.collect(Collection::Young);
        Ok(heap.stats().used_bytes)
    };
    let without = old_after_mixing(Duration::ZERO)?;
    for budget in (250..5000).step_by(500).map(micros) {
        let with = old_after_mixing(budget)?;
        assert!(with < without + without / 16, "{budget:?}: {with} bytes, not {without}");
    }
    Ok(())
}

/// The most stall time in any stretch of `WINDOW`, and whether a miss was reported, for a program
/// that takes `think` for each KiB that it allocates.
fn busiest_window(config: Config, think: Duration) -> (Duration, bool) {
    let (port, events) = (ticking(micros(1)), Events::leak());
    let (_heap, mut m) = start_on(port, config.listener(events));
    let _live = list(&mut m, 10_000).unwrap();
    for _ in 0..12_000 {
        churn(&mut m, KIB).unwrap();
        port.advance(think);
    }
    let events = events.take();
    let as_stall = |event: &Event| match *event {
        Event::Stall { at, duration, .. } => Some((at, at + duration)),
        _ => None,
    };
    let stalls: Vec<(u64, u64)> = events.iter().filter_map(as_stall).collect();
    assert!(stalls.len() > 10);
    let stalled_from = |&(start, _): &(u64, u64)| {
        let end = start + WINDOW.as_nanos() as u64;
        stalls.iter().map(|&(from, to)| to.min(end).saturating_sub(from.max(start))).sum()
    };
    let is_miss =
        |event: &Event| matches!(event, Event::GoalMissed { reason: MissReason::Interval, .. });
    // The first cycles show the pacer how fast the program allocates.
    let busiest = stalls.iter().skip(stalls.len() / 2).map(stalled_from).max().unwrap();
    (Duration::from_nanos(busiest), events.iter().any(is_miss))
}

const GOAL: Duration = Duration::from_micros(20);
const WINDOW: Duration = Duration::from_millis(40);

#[test]
fn an_interval_keeps_stalls_to_the_goal_in_any_window_or_reports_that_it_cannot() {
    for plan in plans() {
        let config = plan.sized(MIB).pause_goal(GOAL);
        let (busiest, is_reported) = busiest_window(config.pause_interval(WINDOW), Duration::ZERO);
        assert!(is_reported || (plan == CLASSIC && busiest <= GOAL), "{busiest:?}");
        // Young pauses come when eden is full, whatever the interval.
        let (busiest, is_reported) = busiest_window(config.pause_interval(WINDOW), micros(600));
        assert!(busiest <= GOAL || (plan == CLASSIC && is_reported), "{busiest:?}");
    }
}

/// The reason given for a pause that copies into memory that is slow to commit.
fn reason_for_a_slow_copy(config: Config, roots: u32, commits_fail: bool) -> Option<MissReason> {
    let (mock, events) = (MockPort::leak(), Events::leak());
    let slow = move |call| mock.advance(Duration::from_secs((call == Call::Commit).into()));
    let (heap, mut m) = start_on(Spy::leak(mock, slow), config.max_roots(4096).listener(events));
    let first = list(&mut m, 100).unwrap();
    let _roots = Vec::from_iter((0..roots).map(|_| first.get(&m).hold().unwrap()));
    assert_eq!(heap.stats().last_miss, None);
    mock.fail_commits(0..if commits_fail { usize::MAX } else { 0 });
    m.collect(Collection::Young);
    let reported = events.take().into_iter().find_map(|event| match event {
        Event::GoalMissed { reason, .. } => Some(reason),
        _ => None,
    });
    assert_eq!((heap.stats().last_miss, heap.stats().pauses.over_goal), (reported, 1));
    reported
}

#[test]
fn a_slow_pause_is_reported_with_its_likely_reason() {
    let (config, reason) = (CLASSIC.sized(MIB), reason_for_a_slow_copy);
    assert_eq!(reason(config, 0, false), Some(MissReason::Misprediction));
    assert_eq!(reason(config, 4000, false), Some(MissReason::Roots));
    assert_eq!(reason(config.new_ratio(2), 0, false), Some(MissReason::FixedYoungSize));
    assert_eq!(reason(config, 0, true), Some(MissReason::EvacuationFailure));
}

#[test]
fn a_goal_below_the_fixed_cost_is_reported_and_the_program_still_runs() -> Outcome {
    for plan in plans() {
        let (heap, mut m) =
            start_on(ticking(micros(10)), plan.sized(128 * KIB).pause_goal(micros(1)));
        TINY[1].run(&mut m)?;
        m.collect(Collection::Young);
        assert_eq!(heap.stats().last_miss, Some(MissReason::GoalTooSmall));
        m.collect(Collection::Full);
        assert_eq!(heap.stats().last_miss, Some(MissReason::FullCollection));
    }
    Ok(())
}

#[test]
fn an_allocation_that_waits_for_a_whole_cycle_is_reported() -> Outcome {
    let (heap, mut m) =
        start_on(ticking(micros(10)), COMPACT.manual(128 * KIB).pause_goal(micros(50)));
    // The second has room only once the first is found dead.
    for _ in 0..2 {
        m.alloc(g1gc::Array::new(80 * KIB, 0u8))?;
    }
    assert_eq!((heap.stats().last_miss, heap.stats().full), (Some(MissReason::AllocationStall), 0));
    Ok(())
}

#[test]
fn a_mutator_that_is_slow_to_stop_is_reported_and_named() {
    for plan in plans() {
        let port = MockPort::leak();
        let (heap, mut m) = start_on(port, plan.sized(128 * KIB));
        let attached = Barrier::new(2);
        thread::scope(|scope| {
            scope.spawn(|| {
                let mut sluggard = heap.attach().unwrap();
                sluggard.set_name("sluggard");
                attached.wait();
                while port.stragglers().is_empty() {
                    port.advance(Duration::from_secs(1));
                    thread::sleep(micros(200));
                }
                sluggard.blocking(|| attached.wait());
            });
            attached.wait();
            m.collect(Collection::Young);
            attached.wait();
        });
        assert_eq!(port.stragglers(), ["sluggard"]);
        assert_eq!(heap.stats().last_miss, Some(MissReason::SlowSafepoint));
    }
}

#[test]
fn bytes_that_were_set_aside_are_allocated_with_no_stall_at_any_point_of_a_cycle() -> Outcome {
    for (plan, count) in plans().flat_map(|plan| [(plan, 2), (plan, 12), (plan, 150)]) {
        let mut app = Application::start(plan.sized(128 * KIB).pause_goal(micros(10)), 30)?;
        for round in 0..150 {
            app.steps(37)?;
            match app.m.set_aside(count * 64) {
                Err(g1gc::Error::TooLarge) if plan == CLASSIC && count == 150 => break,
                outcome => outcome?,
            }
            let before = app.heap.stats();
            for _ in 0..count {
                let index = app.random.below(app.values.get(&app.m).len());
                let value = app.m.alloc(g1gc::Array::new(56, index as u8))?;
                app.values.get(&app.m).set_at(index, value.get(&app.m));
            }
            let after = app.heap.stats();
            let stalls = [before, after].map(|stats| (stats.pauses.count, stats.assists.count));
            assert_eq!(stalls[0], stalls[1], "round {round} of {count} objects");
        }
        app.assert_intact();
    }
    Ok(())
}
