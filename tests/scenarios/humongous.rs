//! Objects of half a region or more, and their eager reclaim.

use crate::support::*;
use g1gc::{Array, Collection, Phase, Slot};

#[test]
fn an_object_is_humongous_from_half_a_region() -> Outcome {
    let region = 2 * KIB;
    for edge in [region / 2, region, 2 * region] {
        for bytes in [edge - 4, edge, edge + 4] {
            let (heap, mut m) = start(CLASSIC.manual(128 * KIB).region_size(region));
            let nodes = numbered(&mut m, (bytes - 8) / 4)?;
            let (place, hash) = (address(nodes.get(&m)), nodes.get(&m).identity_hash());
            m.collect(Collection::Young);
            let is_humongous = bytes >= region / 2;
            assert_eq!(address(nodes.get(&m)) == place, is_humongous, "{bytes} bytes");

            // The hash adds a word at the first move, which can take it over the edge.
            m.collect(Collection::Full);
            whole_cycle(&heap, &mut m);
            assert_eq!(nodes.get(&m).identity_hash(), hash);
            assert_numbered(nodes.get(&m), 1);
            drop(nodes);
            m.collect(Collection::Young);
            assert_eq!(heap.stats().humongous_reclaimed, u64::from(is_humongous), "{bytes} bytes");
        }
    }
    Ok(())
}

#[test]
fn a_young_pause_frees_one_as_soon_as_nothing_refers_to_it() -> Outcome {
    let (heap, mut m) = start(CLASSIC.manual(128 * KIB));
    let old = m.alloc(Array::new(1, Slot::Null))?;
    m.collect(Collection::Full);
    let (young, large) = (m.alloc(Array::new(1, Slot::Null))?, m.alloc(Array::new(1, Slot::Null))?);
    let humongous = m.alloc(Array::new(1000, Slot::from(large)))?;
    for (freed, holder) in [young, old, humongous].into_iter().enumerate() {
        let data = m.alloc(Array::new(5000, 7u8))?;
        holder.get(&m).set_at(0, data.get(&m).into());
        drop(data);
        (0..3).for_each(|_| m.collect(Collection::Young));
        assert_eq!(heap.stats().humongous_reclaimed, freed as u64);
        assert_eq!(holder.get(&m).at(0).downcast::<Array<u8>>().map(|data| data.at(4999)), Some(7));
        holder.get(&m).set_at(0, g1gc::Value::Null);
        m.collect(Collection::Young);
        assert_eq!(heap.stats().humongous_reclaimed, freed as u64 + 1);
    }
    assert_eq!(heap.stats().mark_cycles, 0);
    Ok(())
}

#[test]
fn one_that_is_grey_or_logged_can_die_in_any_phase() -> Outcome {
    for (phase, is_rooted) in PHASES.into_iter().flat_map(|phase| [(phase, true), (phase, false)]) {
        let (heap, mut m) = start(CLASSIC.manual(256 * KIB));
        let holder = m.alloc(Array::new(2, Slot::Null))?;
        let (data, nodes) = (m.alloc(Array::new(5000, 7u8))?, numbered(&mut m, 600)?);
        holder.get(&m).write(0, &[data.get(&m).into(), nodes.get(&m).into()]);
        let _old = fragment(&mut m, 2000)?;
        // A root makes them grey at the snapshot. Without one, it is the barrier that logs them.
        let roots = is_rooted.then_some((data, nodes));
        mark_until(&heap, &mut m, phase);
        // Marking can find this only through the humongous array.
        let child = holder.get(&m).at(1).downcast::<Nodes>().unwrap().at(599).unwrap().hold()?;
        drop(roots);
        holder.get(&m).fill(0..2, g1gc::Value::Null);

        m.collect(Collection::Young);
        let may_be_traced = (Phase::RootRegionScan..=Phase::References).contains(&phase);
        assert_eq!(heap.stats().humongous_reclaimed, 2 - u64::from(may_be_traced), "{phase:?}");
        // Something else takes over the regions that the log still names.
        let _next = m.alloc(Array::new(8000, 0xFFu8))?;
        finish_cycle(&heap, &mut m);
        churn(&mut m, 200 * KIB)?;
        assert_eq!(child.get(&m).get(Node::VALUE), 599);
    }
    Ok(())
}

#[test]
fn a_stream_of_them_needs_no_full_collection() -> Outcome {
    for plan in plans() {
        let (heap, mut m) = start(plan.sized(128 * KIB).verify());
        for round in 0..200 {
            let nodes = m.alloc(Nodes::new(1000 + round * 20, None))?;
            let last = leaf(&mut m, 0)?;
            nodes.get(&m).set_at(999, Some(last.get(&m)));
        }
        assert_eq!(heap.stats().full, 0);
    }
    Ok(())
}

#[test]
fn one_that_takes_a_whole_pause_to_examine_is_examined_in_each() -> Outcome {
    for pauses in 1..=2 {
        let (heap, mut m) =
            start_on(ticking(micros(5)), CLASSIC.manual(MIB).pause_goal(micros(20)));
        let big = m.alloc(Array::new(300 * KIB, 0u8))?;
        (0..pauses).for_each(|_| m.collect(Collection::Young));
        drop(big);
        m.collect(Collection::Young);
        assert_eq!(heap.stats().humongous_reclaimed, 1, "after {pauses} pauses");
    }
    Ok(())
}

#[test]
fn a_small_one_that_is_freed_while_marking_leaves_no_mark_behind() -> Outcome {
    for len in (120..250).step_by(16) {
        let (heap, mut m) = start(CLASSIC.manual(12 * KIB).region_size(256));
        let data = m.alloc(Array::new(len, 7u8))?;
        m.collect(Collection::StartMarking);
        drop(data);
        m.collect(Collection::Young);
        assert_eq!(heap.stats().humongous_reclaimed, 1);
        // Small objects come to its region last.
        assert_eq!(list(&mut m, KIB).err(), Some(g1gc::Error::OutOfMemory));
    }
    Ok(())
}
