//! The types in the heap, each made together with its shadow.

use super::graph::{Id, Kind, Shadow, Val};
use g1gc::{Any, Array, Constant, Gc, Slot, Trace, Value};

#[derive(Trace)]
pub struct Node {
    pub left: Slot,
    /// Between the slots, and wider than a word, to test the derived layout.
    pub stamp: u64,
    pub right: Slot,
}

#[derive(Trace)]
pub struct Head {
    pub stamp: u64,
    pub first: Slot,
}

/// Its shadow's slots are the head's, then the elements.
pub type Vector = Array<Slot, Head>;

#[derive(Trace)]
pub struct Label {
    pub id: u32,
}

pub type Text = Array<u8, Label>;

pub static CONSTANTS: [Constant<u8>; 2] = [Constant::new(0), Constant::new(1)];

/// Its high half looks like an address in the heap, in case anything takes it for one.
pub fn stamp(id: Id) -> u64 {
    (id as u64 * 4 % 8192) << 32 | id as u64
}

pub fn node(id: Id, left: (Slot, Val), right: (Slot, Val)) -> (Node, Shadow) {
    let shadow = Shadow { kind: Kind::Node, slots: vec![left.1, right.1], ..Shadow::default() };
    (Node { left: left.0, stamp: stamp(id), right: right.0 }, shadow)
}

pub fn vector(id: Id, len: usize, fill: Slot, val: Val) -> (Vector, Shadow) {
    let mut shadow = Shadow { kind: Kind::Vector, slots: vec![val; 1 + len], ..Shadow::default() };
    shadow.slots[0] = Val::Null;
    (Array::with_head(Head { stamp: stamp(id), first: Slot::Null }, len, fill), shadow)
}

pub fn text(id: Id, len: usize, fill: u8) -> (Text, Shadow) {
    let shadow = Shadow { kind: Kind::Text, bytes: vec![fill; len], ..Shadow::default() };
    (Array::with_head(Label { id: id as u32 }, len, fill), shadow)
}

#[track_caller]
pub fn expect<T: g1gc::Object>(object: Gc<'_, Any>) -> Gc<'_, T> {
    object.downcast().unwrap_or_else(|| panic!("{object:?} is no {}", std::any::type_name::<T>()))
}

/// Reads a slot of a node or a vector, numbered as in its shadow.
pub fn slot(object: Gc<'_, Any>, index: usize) -> Value<'_> {
    match (object.downcast::<Node>(), index) {
        (Some(node), 0) => node.get(Node::LEFT),
        (Some(node), _) => node.get(Node::RIGHT),
        (None, 0) => expect::<Vector>(object).get(Head::FIRST),
        (None, _) => expect::<Vector>(object).at(index - 1),
    }
}

pub fn set_slot(object: Gc<'_, Any>, index: usize, value: Value<'_>) {
    match (object.downcast::<Node>(), index) {
        (Some(node), 0) => node.set(Node::LEFT, value),
        (Some(node), _) => node.set(Node::RIGHT, value),
        (None, 0) => expect::<Vector>(object).set(Head::FIRST, value),
        (None, _) => expect::<Vector>(object).set_at(index - 1, value),
    }
}
