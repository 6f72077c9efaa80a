//! Telling objects apart.

use super::{Body::*, Table, arguments::count, arguments::only, predicate, primitive};
use crate::{
    data::{Character, Pair, Vector, boolean, first, split},
    error::Result,
    numbers::Number,
};
use g1gc::{Int, Slot, Value};

pub static TABLE: Table = &[
    primitive("eq?", 2, 2, Looks(are_same)),
    primitive("eqv?", 2, 2, Looks(are_same)),
    primitive("hash-by-identity", 1, 1, Looks(hash_by_identity)),
    predicate("%compound?", is_compound),
    predicate("%small-tree?", is_small_tree),
];

/// Characters and most numbers are objects, but programs expect even `eq?` to see through that.
fn are_same(args: Value<'_>) -> Result<Slot> {
    let [a, b] = first(args);
    let same_character = || Character::of(a).is_some_and(|c| Character::of(b) == Some(c));
    let same_number = || Number::of(a).zip(Number::of(b)).is_some_and(|(a, b)| a.is_same(b));
    Ok(boolean(a == b || same_character() || same_number()))
}

fn hash_by_identity(args: Value<'_>) -> Result<Slot> {
    let value = only(args);
    let hash = match (value, Number::of(value), Character::of(value)) {
        (Value::Int(int), ..) => int.get() as u32,
        (_, Some(number), _) => (number.to_f64().to_bits() >> 32) as u32,
        (_, _, Some(c)) => c.into(),
        (Value::Object(object), ..) => object.identity_hash() >> 1,
        _ => 0,
    };
    count((hash & Int::MAX.get() as u32) as usize)
}

fn is_compound(value: Value<'_>) -> bool {
    value.downcast::<Pair>().is_some() || value.downcast::<Vector>().is_some()
}

/// Whether a short walk gets to the end of it, which proves that it has no cycle. That spares
/// `equal?` and `write` a table of what they have seen, for nearly all data.
fn is_small_tree(root: Value<'_>) -> bool {
    const STEPS: usize = 10_000;
    const FORKS: usize = 32;
    let (mut pending, mut value) = (heapless::Vec::<_, FORKS>::new(), root);
    for _ in 0..STEPS {
        let mut keep = |part| !is_compound(part) || pending.push(part).is_ok();
        let has_room = match split(value) {
            Some((car, cdr)) => keep(cdr) && keep(car),
            None => value.downcast::<Vector>().is_none_or(|vector| vector.iter().all(keep)),
        };
        match pending.pop() {
            Some(next) if has_room => value = next,
            _ => return has_room,
        }
    }
    false
}
