//! Telling objects apart.

use super::{Body::*, Table, arguments::*, predicate, primitive};
use crate::{
    data::{Character, Pair, Vector, boolean, expect, first, split},
    error::{Fault, Result},
    machine::Machine,
    numbers::Number,
};
use g1gc::{Any, Gc, Int, Slot, Value, collections::IdentityMap};

pub static TABLE: Table = &[
    primitive("eq?", 2, 2, Looks(are_same)),
    primitive("eqv?", 2, 2, Looks(are_same)),
    primitive("hash-by-identity", 1, 1, Looks(hash_by_identity)),
    predicate("%compound?", is_compound),
    predicate("%small-tree?", is_small_tree),
    primitive("%table", 0, 0, Allocates(|vm, _| Ok(vm.m.alloc(Notes::new())?.into()))),
    primitive("%table-ref", 2, 2, Looks(table_ref)),
    primitive("%table-set!", 3, 3, Allocates(table_set)),
];

/// What `equal?` and `write` know of the objects that they have met.
type Notes = IdentityMap<Any, Slot>;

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

fn table_and_key(args: Value<'_>) -> Result<(Gc<'_, Notes>, Gc<'_, Any>)> {
    match first(args) {
        [table, Value::Object(key)] => Ok((expect(table, "not a table")?, key)),
        [_, key] => Err(Fault::about("not an object", key)),
    }
}

/// The empty list for a key that has no value.
fn table_ref(args: Value<'_>) -> Result<Slot> {
    let (table, key) = table_and_key(args)?;
    Ok(table.lookup(key).unwrap_or_default().hold()?)
}

fn table_set(vm: &mut Machine<'_>, args: &Slot) -> Result<Slot> {
    let ((table, key), [_, _, value]) = (table_and_key(args.get(vm.m))?, first(args.get(vm.m)));
    let (table, key, value) = (table.hold()?, key.hold()?, value.hold()?);
    table.insert(vm.m, key, value)?;
    unspecified()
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
