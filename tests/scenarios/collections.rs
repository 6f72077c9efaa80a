//! Vectors and maps agree with `std`'s, though every allocation collects or the heap runs out.

use crate::support::*;
use g1gc::{
    Collection, Error, Mutator, Ref, Stored, Str, Trace,
    collections::{ByValue, IdentityMap, Map, Vector, WeakMap},
};
use proptest::prelude::*;
use std::collections::BTreeMap;

/// A number, held in one of three ways.
#[derive(Trace)]
enum Item {
    Small(u16),
    Float(f64),
    Text(Ref<Str>),
}

fn item(m: &mut Mutator, number: u16) -> Result<Item, Error> {
    Ok(match number % 3 {
        0 => Item::Small(number),
        1 => Item::Float(number.into()),
        _ => Item::Text(m.alloc_str(&number.to_string())?),
    })
}

fn number(item: ItemView<'_>) -> u16 {
    match item {
        ItemView::Small(number) => number,
        ItemView::Float(number) => number as u16,
        ItemView::Text(text) => text.as_str().parse().expect("digits"),
    }
}

/// A choice of operation, and two arguments.
type Op = (u8, u16, u16);

/// Performs `op` on both, unless it fails.
fn change_vector(
    m: &mut Mutator,
    vector: &Ref<Vector<Item>>,
    model: &mut Vec<u16>,
    (choice, place, value): Op,
) -> Result<(), Error> {
    let (new, place) = (item(m, value)?, usize::from(place));
    let index = place % model.len().max(1);
    match choice % 8 {
        0 | 1 => vector.push(m, new).map(|()| model.push(value))?,
        2 => vector.insert(m, index, new).map(|()| model.insert(index, value))?,
        3 => vector.resize(m, place % 900, new).map(|()| model.resize(place % 900, value))?,
        4 => assert_eq!(vector.get(m).pop().map(number), model.pop()),
        _ if model.is_empty() => assert!(vector.get(m).is_empty()),
        5 => assert_eq!(number(vector.get(m).remove(index)), model.remove(index)),
        _ => {
            vector.get(m).set_at(index, new.view(m));
            model[index] = value;
        }
    }
    Ok(())
}

fn change_map(
    m: &mut Mutator,
    map: &Ref<Map<Ref<Str>, Item>>,
    model: &mut BTreeMap<String, u16>,
    (choice, key, value): Op,
) -> Result<(), Error> {
    let text = format!("key {}", key % 400);
    let (key, new) = (m.alloc_str(&text)?, item(m, value)?);
    assert_eq!(map.get(m).lookup_str(&text).map(number), model.get(&text).copied());
    match choice {
        0 => (map.get(m).clear(), model.clear()).0,
        1..90 => assert_eq!(map.get(m).remove(key.get(m)).map(number), model.remove(&text)),
        _ => assert_eq!(map.insert(m, key, new)?, model.insert(text, value).is_none()),
    }
    Ok(())
}

/// Whether any operation ran out of memory.
fn agree(config: g1gc::Config, ops: &[Op]) -> Result<bool, Error> {
    let (_heap, mut m) = start(config.verify());
    let m = &mut m;
    let (vector, map) = (m.alloc(Vector::new())?, m.alloc(Map::new())?);
    let (mut elements, mut entries, mut ran_out) = (Vec::new(), BTreeMap::new(), false);
    for &op in ops {
        let results =
            [change_vector(m, &vector, &mut elements, op), change_map(m, &map, &mut entries, op)];
        for error in results.into_iter().filter_map(Result::err) {
            assert_eq!(error, Error::OutOfMemory);
            ran_out = true;
        }
        assert!(vector.get(m).iter().map(number).eq(elements.iter().copied()));
        let found = map.get(m).iter().map(|(key, value)| (key.to_string(), number(value)));
        assert_eq!((&BTreeMap::from_iter(found), map.get(m).len()), (&entries, entries.len()));
    }
    Ok(ran_out)
}

proptest! {
    #![proptest_config(ProptestConfig::with_cases(4))]

    #[test]
    fn they_agree_with_std_under_stress(ops in prop::collection::vec(any::<Op>(), 100..250)) {
        for plan in plans() {
            prop_assert_eq!(agree(plan.sized(96 * KIB).stress(), &ops), Ok(false));
        }
    }

    #[test]
    fn running_out_of_memory_changes_nothing(ops in prop::collection::vec(any::<Op>(), 800)) {
        for plan in plans() {
            prop_assert_eq!(agree(plan.sized(16 * KIB), &ops), Ok(true));
        }
    }
}

#[test]
fn a_long_vector_grows_through_several_levels_and_gives_its_room_back() -> Outcome {
    let (_heap, mut m) = start(sized(2 * MIB));
    let (m, numbers) = (&mut m, Vec::from_iter(0..150_000u64));
    let vector = m.alloc(Vector::new())?;
    numbers.chunks(777).try_for_each(|chunk| vector.extend_from_slice(m, chunk))?;
    let mut copy = vec![0; numbers.len() - 5];
    vector.get(m).read(5, &mut copy);
    assert_eq!((&copy[..], vector.get(m).try_at(150_000)), (&numbers[5..], None));
    vector.get(m).truncate(3);
    assert!(vector.get(m).iter().eq(0..3) && m.census::<0>().others().bytes < KIB);
    Ok(())
}

#[test]
fn an_identity_map_finds_keys_that_move() -> Outcome {
    for plan in plans() {
        let (_heap, mut m) = start(plan.sized(64 * KIB).verify().stress());
        let m = &mut m;
        let (map, mut keys) = (m.alloc(IdentityMap::new())?, Vec::new());
        for index in 0..150usize {
            keys.push(m.alloc_str("all alike")?);
            assert!(map.insert(m, keys[index].get(m).hold()?, index)?);
        }
        let map = map.get(m);
        assert!(keys.iter().map(|key| map.lookup(key.get(m))).eq((0..150).map(Some)));
        let stepped =
            std::iter::successors(map.entry_after(None), |&(key, _)| map.entry_after(Some(key)));
        assert!(stepped.eq(map.iter()));
    }
    Ok(())
}

#[test]
fn a_weak_map_lets_go_of_a_value_that_refers_to_its_key() -> Outcome {
    for plan in plans() {
        let (heap, mut m) = start(plan.manual(64 * KIB));
        let m = &mut m;
        let (map, mut kept) = (m.alloc(WeakMap::<Str, Item>::new())?, Vec::new());
        for index in 0..60u16 {
            let key = m.alloc_str(&index.to_string())?;
            map.insert(m, key.get(m).hold()?, Item::Text(key.get(m).hold()?))?;
            kept.extend(index.is_multiple_of(3).then_some(key));
        }
        m.collect(Collection::Full);
        assert_eq!(map.get(m).remove(kept[0].get(m)).map(number), Some(0));
        whole_cycle(&heap, m);
        let found = kept[1..].iter().map(|key| map.get(m).lookup(key.get(m)).map(number));
        assert!(found.eq((3..60).step_by(3).map(Some)) && map.get(m).iter().count() == 19);
    }
    Ok(())
}

#[test]
fn interning_endless_names_needs_bounded_room() -> Outcome {
    for plan in plans() {
        let (_heap, mut m) = start(plan.sized(64 * KIB));
        let m = &mut m;
        let names = m.alloc(WeakMap::<Str, (), ByValue>::new())?;
        let kept = names.intern(m, "kept")?;
        (0..30_000).try_for_each(|index| names.intern(m, &format!("name {index}")).map(drop))?;
        assert_eq!(names.intern(m, "kept")?.get(m), kept.get(m));
    }
    Ok(())
}
