//! A weak map's entry lives as long as a key that was inserted for it, and no longer.

use crate::support::*;
use g1gc::{
    Collection, Str,
    collections::{ByValue, WeakMap},
};

#[test]
fn an_entry_lives_while_any_equal_key_that_was_inserted_does() -> Outcome {
    for (mode, scale) in scales() {
        let (heap, mut m) = start(mode.manual(64 * KIB * scale));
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
