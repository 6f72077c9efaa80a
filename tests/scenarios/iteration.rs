//! Collections agree with `std`'s when they change during an iteration, on keys of any pattern.

use crate::support::*;
use g1gc::{
    Error, Mutator, Ref, Str,
    collections::{ByValue, Equivalence, Map, Vector, WeakMap},
};
use proptest::{prelude::*, test_runner::RngSeed};
use std::{
    collections::{BTreeMap, BTreeSet},
    hash::{Hash, Hasher},
};

/// Many keys have the same hash.
enum Coarse {}

impl Equivalence<u64> for Coarse {
    fn hash(key: u64, state: &mut impl Hasher) {
        (key % 13).hash(state);
    }

    fn equal(a: u64, b: u64) -> bool {
        a == b
    }
}

const PATTERNS: [fn(u64) -> u64; 6] = [
    |index| index,
    |index| index << 48,
    u64::swap_bytes,
    u64::reverse_bits,
    |index| (index as f64).to_bits(),
    |index| index << 32 | index,
];

/// A choice of change, and the index of a key.
type Change = (u8, u16);

type Numbers<Q> = Ref<Map<u64, u64, Q>>;

/// A map's model during one iteration.
struct Model {
    entries: BTreeMap<u64, u64>,
    /// The keys that have been there from the start, and are yet to be met.
    due: BTreeSet<u64>,
    met: BTreeSet<u64>,
}

impl Model {
    fn new<Q: Equivalence<u64>>(
        m: &mut Mutator,
        keys: impl Iterator<Item = u64>,
    ) -> Result<(Numbers<Q>, Self), Error> {
        let (map, entries) = (m.alloc(Map::new())?, BTreeMap::from_iter(keys.zip(0..)));
        entries.iter().try_for_each(|(&key, &value)| map.insert(m, key, value).map(drop))?;
        Ok((map, Self { due: entries.keys().copied().collect(), entries, met: BTreeSet::new() }))
    }

    fn meet(&mut self, key: u64, value: u64) {
        assert_eq!(self.entries.get(&key), Some(&value));
        assert!(self.met.insert(key), "{key} came twice");
        self.due.remove(&key);
    }

    fn remove(&mut self, key: u64) -> Option<u64> {
        self.due.remove(&key);
        self.met.remove(&key);
        self.entries.remove(&key)
    }

    fn finish(self, found: impl Iterator<Item = (u64, u64)>) {
        assert_eq!((self.due, BTreeMap::from_iter(found)), (BTreeSet::new(), self.entries));
    }
}

fn change_maps<Q: Equivalence<u64>>(
    m: &mut Mutator,
    pattern: fn(u64) -> u64,
    len: u64,
    changes: &[Change],
) -> Result<(), Error> {
    let mut changes =
        changes.iter().map(|&(choice, at)| (choice, pattern(u64::from(at) % (2 * len)))).cycle();

    let (map, mut model) = Model::new::<Q>(m, (0..len).map(pattern))?;
    for ((key, value), (choice, other)) in map.get(m).iter().zip(&mut changes) {
        model.meet(key, value);
        for (bit, key) in [(1, key), (2, other)] {
            if choice & bit != 0 {
                assert_eq!(map.get(m).remove(key), model.remove(key));
            }
        }
        if choice == 0 {
            map.get(m).clear();
            (model.entries, model.due) = Default::default();
        }
    }
    model.finish(map.get(m).iter());

    let (map, mut model) = Model::new::<Q>(m, (0..len).map(pattern))?;
    let mut last = None;
    while let Some(((key, value), (choice, other))) =
        map.get(m).entry_after(last).zip(changes.next())
    {
        model.meet(key, value);
        if choice & 4 != 0 {
            assert_eq!(map.insert(m, other, 7)?, model.entries.insert(other, 7).is_none());
        }
        for (is_chosen, key) in [(choice & 1 != 0, key), (choice & 6 == 2, other)] {
            if is_chosen {
                assert_eq!(map.get(m).remove(key), model.remove(key));
            }
        }
        last = Some(key);
    }
    map.get(m).retain(|_, value| value % 3 == 0);
    model.entries.retain(|_, value| *value % 3 == 0);
    assert_eq!(map.get(m).len(), model.entries.len());
    model.finish(map.get(m).iter());
    Ok(())
}

fn change_vector(m: &mut Mutator, len: u64, changes: &[Change]) -> Result<(), Error> {
    let (vector, mut model) = (m.alloc(Vector::new())?, Vec::from_iter(0..3 * len));
    vector.extend_from_slice(m, &model)?;
    let (vector, mut met) = (vector.get(m), 0);
    for (element, &(choice, at)) in vector.iter().zip(changes.iter().cycle()) {
        assert_eq!(element, model[met]);
        let at = usize::from(at) % model.len();
        match choice % 4 {
            0 => assert_eq!(vector.pop(), model.pop()),
            1 => assert_eq!(vector.remove(at), model.remove(at)),
            _ => {}
        }
        met += 1;
    }
    assert!(met >= model.len());
    vector.retain(|element| element % 3 != 0);
    model.retain(|element| element % 3 != 0);
    assert!(vector.iter().eq(model.iter().copied()));
    for element in vector.iter().rev() {
        assert_eq!([Some(element), vector.pop()], [model.pop(); 2]);
        assert_eq!(vector.pop(), model.pop());
    }
    assert_eq!((vector.len(), model.len()), (0, 0));
    Ok(())
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 12, rng_seed: RngSeed::Fixed(1), ..Default::default() })]

    #[test]
    fn they_agree_with_std_while_they_change(
        len in 1..300u64,
        changes in prop::collection::vec(any::<Change>(), 1..200),
    ) {
        for plan in plans() {
            let (_heap, mut m) = start(plan.sized(96 * KIB));
            for pattern in PATTERNS {
                change_maps::<ByValue>(&mut m, pattern, len, &changes)?;
            }
            change_maps::<Coarse>(&mut m, PATTERNS[0], len, &changes)?;
            change_vector(&mut m, len, &changes)?;
        }
    }
}

#[test]
fn removing_each_key_as_it_comes_empties_a_map() -> Outcome {
    for (plan, scale) in scales() {
        let (_heap, mut m) = start(plan.sized(256 * KIB * scale));
        let (m, len) = (&mut m, 1000 * scale);
        let (map, _) = Model::new::<ByValue>(m, 0..len as u64)?;
        let removed = map.get(m).iter().filter_map(|(key, _)| map.get(m).remove(key)).count();
        assert_eq!((removed, map.get(m).len()), (len, 0));

        let (map, _) = Model::new::<ByValue>(m, 0..len as u64)?;
        let drain = || map.get(m).remove(map.get(m).entry_after(None)?.0);
        assert_eq!((std::iter::from_fn(drain).count(), map.get(m).len()), (len, 0));

        let names = m.alloc(WeakMap::<Str, (), ByValue>::new())?;
        let held = (0..len).map(|index| names.intern(m, &index.to_string()));
        let (_held, names) = (held.collect::<Result<Vec<_>, _>>()?, names.get(m));
        names.retain(|name, ()| name.as_str().ends_with('0'));
        let removed = names.iter().filter_map(|(name, ())| names.remove(name)).count();
        assert_eq!((removed, names.iter().count()), (len / 10, 0));
    }
    Ok(())
}

#[test]
fn a_panic_in_retain_leaves_the_rest_of_a_vector() -> Outcome {
    let (_heap, mut m) = start(sized(16 * KIB));
    let vector = m.alloc(Vector::new())?;
    vector.extend_from_slice(&mut m, &[0, 1, 2, 3, 4, 5])?;
    let is_odd = |number| if number == 4 { panic!("a fault") } else { number % 2 == 1 };
    assert_panics("a fault", || vector.get(&m).retain(is_odd));
    assert!(vector.get(&m).iter().eq([1, 3, 4, 5]));
    Ok(())
}
