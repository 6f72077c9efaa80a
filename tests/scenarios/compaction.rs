//! The full collection.

use crate::support::*;
use g1gc::{Array, Collection, Mutator, Ref};

#[test]
fn a_large_object_fits_in_a_heap_that_is_85_percent_live_with_no_empty_region() -> Outcome {
    for plan in plans() {
        let (heap, mut m) = start(plan.manual(92 * KIB));
        let capacity = heap.geometry().capacity_bytes;
        let (mut first, mut len) = (leaf(&mut m, 0)?, 1);
        while let Ok(node) =
            m.alloc(Node { value: 0, left: Some(first.get(&m).hold()?), right: None })
        {
            (first, len) = (node, len + 1);
        }
        // Unlinks nodes, evenly spread, until 85% is left.
        let live = capacity * 85 / 100 / 16 + 1;
        let mut node = first.get(&m);
        for index in 1..live {
            let skipped = index * (len - 1) / (live - 1) - (index - 1) * (len - 1) / (live - 1);
            let next = (0..skipped).fold(node, |node, _| node.get(Node::LEFT).unwrap());
            node.set(Node::VALUE, (live - index) as u32);
            node.set(Node::LEFT, Some(next));
            node = next;
        }
        assert_eq!(heap.stats().used_bytes, capacity);

        let large = m.alloc(Array::new(5 * KIB, 7u8))?;
        assert_list(first.get(&m), live);
        assert!(large.get(&m).iter().all(|byte| byte == 7));
    }
    Ok(())
}

#[test]
fn it_leaves_the_free_regions_adjacent() -> Outcome {
    for plan in plans() {
        let (heap, mut m) = start(plan.manual(128 * KIB));
        let geometry = heap.geometry();
        let mut kept = Vec::new();
        for round in 0..10u8 {
            let (small, large) = (list(&mut m, 100)?, m.alloc(Array::new(3 * KIB, round))?);
            large.get(&m).identity_hash();
            kept.push((small, large));
        }
        kept.retain(|(_, large)| large.get(&m).at(0) % 2 == 1);
        let hashes =
            |m: &_| Vec::from_iter(kept.iter().map(|(_, large)| large.get(m).identity_hash()));
        let before = hashes(&m);
        m.collect(Collection::Full);
        let free = geometry.capacity_bytes - heap.stats().used_bytes;
        assert!(free >= geometry.capacity_bytes - 32 * KIB, "only {free} bytes are free");
        // Beside a young generation, the ends of the used regions cannot be had.
        let whole = if plan.is_swept() { free } else { geometry.capacity_bytes - 32 * KIB };
        m.alloc(Array::new(whole - 8, 0u8))?;
        assert_eq!((heap.stats().full, hashes(&m)), (1, before));
        kept.iter().for_each(|(small, _)| assert_list(small.get(&m), 100));
    }
    Ok(())
}

#[test]
fn a_census_counts_by_type_and_lumps_what_it_has_no_room_for() -> Outcome {
    for plan in plans() {
        let (_heap, mut m) = start(plan.manual(64 * KIB));
        let _kept = (list(&mut m, 10)?, m.alloc(Array::new(1000, 0u8))?);
        // The types that come first in the heap get the rows.
        m.collect(Collection::Full);
        let _last = m.alloc(Array::new(1, 0u32))?;
        list(&mut m, 99)?;
        let census = m.census::<2>();
        let rows = census.entries().iter().copied().chain([census.others()]);
        assert!(rows.map(|row| (row.objects, row.bytes)).eq([(1, 1008), (10, 160), (1, 12)]));
        assert!(census.entries()[1].name.ends_with("Node"), "{census}");
    }
    Ok(())
}

#[test]
fn objects_of_many_sizes_slide_down_and_take_their_hashes_along() -> Outcome {
    for plan in plans() {
        let (_heap, mut m) = start(plan.manual(64 * KIB));
        let all = m.alloc(Array::new(300, None::<Ref<Array<u8>>>))?;
        for index in 0..300 {
            let bytes = m.alloc(Array::new(index * 7 % 150, index as u8))?;
            all.get(&m).set_at(index, Some(bytes.get(&m)));
        }
        m.collect(Collection::Full);
        (0..300).step_by(3).for_each(|index| all.get(&m).set_at(index, None));
        let contents = |m: &Mutator| {
            let live = all.get(m).iter().flatten();
            Vec::from_iter(live.map(|bytes| (bytes.identity_hash(), Vec::from_iter(bytes.iter()))))
        };
        let before = contents(&m);
        m.collect(Collection::Full);
        assert_eq!(contents(&m), before);
    }
    Ok(())
}
