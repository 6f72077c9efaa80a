//! Pinned objects, and buffers for DMA.

use crate::support::*;
use g1gc::{Collection, Mutator};
use g1gc_std::MockPort;

#[test]
fn a_pinned_buffer_keeps_its_address_and_contents_through_every_collection() -> Outcome {
    for len in [100, 5 * KIB] {
        let port = MockPort::leak();
        let (heap, mut m) = start_on(port, CLASSIC.manual(128 * KIB));
        // Garbage lies below it, so a compaction would like to move it.
        let below = list(&mut m, 1000)?;
        let buffer = m.alloc_buffer(len, 32)?;
        let contents: Vec<u8> = (0..buffer.len()).map(|index| index as u8).collect();
        buffer.write(0, &contents);
        let place = buffer.as_ptr();
        let check = |m: &Mutator| {
            assert_eq!(buffer.as_ptr(), place);
            assert!(buffer.get(m).iter().eq(contents.iter().copied()));
        };

        port.fail_commits(0..usize::MAX);
        m.collect(Collection::Young);
        port.fail_commits(0..0);
        check(&m);
        drop(below);
        let _old = fragment(&mut m, 2000)?;
        check(&m);
        whole_cycle(&heap, &mut m);
        churn(&mut m, 300 * KIB)?;
        check(&m);
        let stats = heap.stats();
        assert!(stats.evacuation_failures > 0 && stats.mixed > 0 && stats.full > 0, "{stats:?}");
    }
    Ok(())
}

#[test]
fn a_buffer_shares_its_cache_lines_with_nothing() -> Outcome {
    for plan in plans() {
        let (heap, mut m) = start(plan.manual(64 * KIB));
        let half = heap.geometry().region_bytes / 2;
        for align in [32, 64] {
            for len in [0, 1, 31, 32, 33, 64, 100, half - 72, half - 8, half, 3 * half] {
                let (before, buffer, after) =
                    (list(&mut m, 3)?, m.alloc_buffer(len, align)?, list(&mut m, 3)?);
                assert_eq!(buffer.as_ptr().addr().get() % align, 0);
                assert_eq!(buffer.len(), len.next_multiple_of(align));
                assert!(buffer.get(&m).iter().all(|byte| byte == 0));
                // As a device would, it overwrites whole lines.
                buffer.write(0, &vec![0xFF; buffer.len()]);
                m.collect(Collection::Young);
                assert_list(before.get(&m), 3);
                assert_list(after.get(&m), 3);
            }
        }
    }
    Ok(())
}

#[test]
fn a_region_pinned_in_any_phase_is_left_out_of_the_collection_set() -> Outcome {
    for phase in PHASES {
        let (heap, mut m) = start(CLASSIC.manual(128 * KIB).heap_waste_percent(0));
        let old = fragment(&mut m, 2000)?;
        mark_until(&heap, &mut m, phase);
        let young = list(&mut m, 10)?;
        let pins = [young.get(&m).pin()?, old.get(&m).at(1000).unwrap().pin()?];
        let places = pins.each_ref().map(|pin| address(pin.get(&m)));
        m.collect(Collection::Young);
        finish_cycle(&heap, &mut m);
        assert_eq!(pins.each_ref().map(|pin| address(pin.get(&m))), places, "{phase:?}");
        assert_eq!(heap.stats().mixed > 0, phase != g1gc::Phase::Idle);
        assert_list(young.get(&m), 10);
        assert_numbered(old.get(&m), 2);
    }
    Ok(())
}

#[test]
fn an_object_moves_again_once_its_last_pin_is_dropped() -> Outcome {
    for plan in plans() {
        let (_heap, mut m) = start(plan.manual(64 * KIB));
        churn(&mut m, 4 * KIB)?;
        let node = leaf(&mut m, 1)?;
        let place = address(node.get(&m));
        for pin in [node.get(&m).pin()?, node.get(&m).pin()?] {
            m.collect(Collection::Full);
            assert_eq!(address(pin.get(&m)), place);
        }
        m.collect(Collection::Full);
        assert_ne!(address(node.get(&m)), place);
    }
    Ok(())
}

#[test]
fn the_dead_around_a_pinned_object_are_gone_after_a_full_collection() -> Outcome {
    for plan in plans() {
        let (_heap, mut m) = start(plan.manual(64 * KIB));
        let first = list(&mut m, 500)?;
        let last = leaf(&mut m, 7)?.get(&m).pin()?;
        drop(first);
        assert_eq!(m.census::<4>().entries()[0].objects, 1);
        assert_eq!(last.get(&m).get(Node::VALUE), 7);
    }
    Ok(())
}

#[test]
fn buffers_of_any_size_stay_put_while_everything_around_them_is_replaced() -> Outcome {
    for plan in plans() {
        let (heap, mut m) = start(plan.sized(64 * KIB).region_size(512).verify());
        let (mut medley, mut buffers) = (Medley::new(&mut m, 1, 24, 300)?, Vec::new());
        for round in 0..120 {
            let buffer = m.alloc_buffer([40, 250, 500, 700, 1500, 4200, 8][round % 7], 32)?;
            buffer.write(0, &vec![round as u8; buffer.len()]);
            buffers.insert(0, (buffer.as_ptr(), round as u8, buffer));
            buffers.truncate(5);
            (0..10).try_for_each(|_| medley.step(&mut m))?;
            match round % 10 {
                3 => whole_cycle(&heap, &mut m),
                7 => m.collect(Collection::Full),
                _ => {}
            }
            for (place, fill, buffer) in &buffers {
                assert_eq!(buffer.as_ptr(), *place);
                assert!(buffer.get(&m).iter().all(|byte| byte == *fill));
            }
        }
        medley.assert_intact(&m);
    }
    Ok(())
}

#[test]
fn a_pin_taken_in_any_phase_holds_its_object_in_place() -> Outcome {
    for (plan, phase) in plans().flat_map(|plan| plan.phases().map(move |phase| (plan, phase))) {
        let (heap, mut m) = start(plan.manual(128 * KIB).heap_waste_percent(0));
        let old = fragment(&mut m, 2000)?;
        mark_until(&heap, &mut m, phase);
        let new = numbered(&mut m, 200)?;
        let pins = (new.get(&m).pin()?, old.get(&m).at(1000).unwrap().pin()?);
        let places = |m: &Mutator| [offset(pins.0.get(m)), offset(pins.1.get(m))];
        let before = places(&m);
        finish_cycle(&heap, &mut m);
        churn(&mut m, 200 * KIB)?;
        m.collect(Collection::Full);
        assert_eq!(places(&m), before, "{phase:?}");
        assert_numbered(new.get(&m), 1);
        assert_numbered(old.get(&m), 2);
    }
    Ok(())
}
