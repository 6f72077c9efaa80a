//! A weak map's entry lives as long as a key that was inserted for it, and no longer.

use crate::support::*;
use g1gc::{
    Array, Collection, Error, Mutator, Ref, Str,
    collections::{ByValue, WeakMap},
};

#[test]
fn an_entry_lives_while_any_equal_key_that_was_inserted_does() -> Outcome {
    for (plan, scale) in scales() {
        let (heap, mut m) = start(plan.manual(64 * KIB * scale));
        let (m, len) = (&mut m, 60 * scale);
        let (map, mut held) = (m.alloc(WeakMap::<Str, usize, ByValue>::new())?, Vec::new());
        for index in 0..len {
            // The first key is held, or the second, or the third, or none.
            for round in 0..3 {
                let key = m.alloc_str(&index.to_string())?;
                map.insert(m, key.get(m).hold()?, index + round)?;
                held.extend((index % 4 == round).then_some((key, index + 2)));
            }
        }
        m.collect(Collection::Young);
        whole_cycle(&heap, m);
        m.collect(Collection::Full);
        assert!(held.iter().all(|(key, value)| map.get(m).lookup(key.get(m)) == Some(*value)));
        assert_eq!(map.get(m).iter().count(), held.len());
        drop(held);
        m.collect(Collection::Full);
        assert_eq!(map.get(m).iter().count(), 0);
    }
    Ok(())
}

/// A map that takes about half of the heap, and whose keys have all just become unreachable.
fn bereft(m: &mut Mutator, scale: usize) -> Result<Ref<WeakMap<Node, ()>>, Error> {
    let (map, keys) = (m.alloc(WeakMap::new())?, numbered(m, 1400 * scale)?);
    for index in 0..keys.get(m).len() {
        map.insert(m, keys.get(m).at(index).expect("a key").hold()?, ())?;
    }
    Ok(map)
}

#[test]
fn dead_entries_go_with_no_help() -> Outcome {
    for (plan, scale) in scales() {
        let bytes = 128 * KIB * scale;
        let (heap, mut m) = start(plan.sized(bytes));
        let m = &mut m;

        let _map = bereft(m, scale)?;
        assert!(m.census::<0>().others().bytes < KIB);

        let _map = bereft(m, scale)?;
        m.collect(Collection::Full);
        assert!(heap.stats().used_bytes < bytes / 16);

        let _map = bereft(m, scale)?;
        m.alloc(Array::new(heap.geometry().capacity_bytes / 10 * 9, 0u8))?;

        // Ordinary cycles do it too.
        let (_map, full) = (bereft(m, scale)?, heap.stats().full);
        for _ in 0..40 {
            whole_cycle(&heap, m);
            churn(m, bytes / 4)?;
        }
        whole_cycle(&heap, m);
        assert!(heap.stats().used_bytes < bytes / 6, "{:?}", heap.stats());
        assert_eq!(heap.stats().full, full);
    }
    Ok(())
}

#[test]
fn maps_that_are_dropped_leave_nothing_behind() -> Outcome {
    for (plan, scale) in scales() {
        let (_heap, mut m) = start(plan.sized(32 * KIB).verify());
        let key = leaf(&mut m, 0)?;
        for _ in 0..500 * scale {
            let (map, key) = (m.alloc(WeakMap::<_, _>::new())?, key.get(&m).hold()?);
            map.insert(&mut m, key, 7u32)?;
        }
        assert_eq!(m.census::<0>().others().objects, 1);
    }
    Ok(())
}
