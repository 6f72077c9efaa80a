//! The events account for the time paused, and for their own cost.

use crate::support::*;
use g1gc::{
    Collection,
    event::{Event, Listener, StallKind},
};
use std::{thread, time::Duration};

#[test]
fn pause_events_add_up_to_the_time_paused_beside_a_marker() -> Outcome {
    for plan in plans() {
        let events = Events::leak();
        let config = plan.sized(MIB).parallel_threads(2).concurrent_threads(1).listener(events);
        let heap = g1gc_std::heap(&config)?;
        let mut m = heap.attach()?;
        let live = list(&mut m, 5000)?;
        for _ in 0..20 {
            m.collect(Collection::StartMarking);
            churn(&mut m, MIB)?;
        }
        drop((live, m));
        drop(heap);
        let (mut entries, mut stops) = (0, 0);
        for event in events.take() {
            match event {
                Event::Pause(pause) => entries += pause.duration,
                Event::Stall { duration, kind: StallKind::Pause, .. } if entries > 0 => {
                    assert_eq!(std::mem::take(&mut entries), duration);
                    stops += 1;
                }
                _ => {}
            }
        }
        assert!(stops >= 20, "{stops}");
    }
    Ok(())
}

/// Takes a millisecond for each run of regions.
struct SlowMaps(&'static Events);

impl Listener for SlowMaps {
    fn event(&self, event: &Event) {
        if let Event::Regions { .. } = event {
            thread::sleep(Duration::from_millis(1));
        }
        self.0.event(event);
    }
}

#[test]
fn costly_maps_are_told_of_and_thinned_but_not_those_asked_for() -> Outcome {
    let events = Events::leak();
    let config = CLASSIC.sized(64 * KIB).region_events();
    let heap = g1gc_std::heap(&config.listener(Box::leak(Box::new(SlowMaps(events)))))?;
    let mut m = heap.attach()?;
    let count = |events: &[Event], wanted: fn(&Event) -> bool| {
        events.iter().filter(|event| wanted(event)).count() as u64
    };
    let is_map = |event: &Event| matches!(event, Event::Regions { first: 0, .. });

    churn(&mut m, 4 * MIB)?;
    let seen = events.take();
    let (maps, pauses) = (count(&seen, is_map), count(&seen, |it| matches!(it, Event::Pause(_))));
    assert!(maps > 0 && maps < pauses, "{maps} maps for {pauses} pauses");
    let told = seen.iter().map(|event| match event {
        Event::LogCost { listener, .. } => *listener,
        _ => 0,
    });
    let runs = count(&seen, |event| matches!(event, Event::Regions { .. }));
    assert!(told.sum::<u64>() >= runs * 1_000_000);

    (0..5).for_each(|_| m.collect(Collection::Young));
    assert_eq!(count(&events.take(), is_map), 5);
    Ok(())
}

/// The events of a program that meets every kind of collection.
fn events_of(plan: Plan) -> Result<Vec<Event>, g1gc::Error> {
    let events = Events::leak();
    let config = plan.sized(128 * KIB).listener(events).details().region_events();
    let (heap, mut m) = start_on(ticking(micros(1)), config.pause_goal(micros(100)));
    let target = leaf(&mut m, 0)?;
    let _weak = m.alloc(g1gc::Reference::weak(target))?;
    let mut medley = Medley::new(&mut m, 1, 40, 700)?;
    for round in 0..20 {
        (0..50).try_for_each(|_| medley.step(&mut m))?;
        if round % 4 == 0 {
            m.collect(Collection::StartMarking);
            let all = g1gc::Array::new(heap.geometry().capacity_bytes - 8, 0u8);
            assert!(m.alloc(all).is_err());
        }
    }
    Ok(events.take())
}

#[test]
fn every_event_of_every_plan_comes_back_from_its_frame() -> Outcome {
    for plan in plans() {
        for event in events_of(plan)? {
            assert_eq!(Event::from_frame(&format!("g1gc/1 {event:?}")), Ok(event));
        }
    }
    Ok(())
}

#[test]
fn each_concurrent_phase_ends_or_is_aborted_before_the_next_starts() -> Outcome {
    for plan in plans() {
        let (mut open, mut ends) = (None, 0);
        for event in events_of(plan)? {
            match event {
                Event::ConcurrentStart { phase, .. } => assert_eq!(open.replace(phase), None),
                Event::ConcurrentEnd { phase, .. } => {
                    assert_eq!(open.take(), Some(phase));
                    ends += 1;
                }
                Event::MarkAbort { .. } => open = None,
                Event::Pause(pause) => assert!(pause.used.after <= pause.capacity, "{pause:?}"),
                Event::Dropped { .. } => panic!("{event:?}"),
                _ => {}
            }
        }
        assert!(ends > 4);
    }
    Ok(())
}
