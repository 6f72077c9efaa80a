//! Heap snapshots: reading them, and finding out what keeps their objects alive.

mod read;
mod retention;

use std::{collections::BTreeMap, fmt, ops::AddAssign};

pub(crate) use read::read;
pub(crate) use retention::{Retention, Step};

/// An object's place in [`Snapshot::objects`].
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) struct ObjectId(pub usize);

/// An object's offset in the heap, as `Debug` shows it for a `Gc`.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct Address(pub u32);

impl fmt::Display for Address {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:#x}", self.0)
    }
}

pub(crate) struct Snapshot {
    /// Those that have a name come first.
    pub roots: Vec<Root>,
    pub objects: Vec<Object>,
}

pub(crate) struct Root {
    pub name: String,
    pub target: ObjectId,
}

pub(crate) struct Object {
    pub address: Address,
    pub type_name: std::rc::Rc<str>,
    pub bytes: u64,
    /// Those that keep their targets alive, each with the number of its slot.
    pub references: Vec<(u32, ObjectId)>,
}

#[derive(Clone, Copy, Default)]
pub(crate) struct Amount {
    pub objects: u64,
    pub bytes: u64,
}

impl AddAssign for Amount {
    fn add_assign(&mut self, other: Self) {
        self.objects += other.objects;
        self.bytes += other.bytes;
    }
}

impl Object {
    pub(crate) fn amount(&self) -> Amount {
        Amount { objects: 1, bytes: self.bytes }
    }
}

impl Snapshot {
    pub(crate) fn ids(&self) -> impl Iterator<Item = ObjectId> + use<> {
        (0..self.objects.len()).map(ObjectId)
    }

    pub(crate) fn by_type(&self) -> BTreeMap<&str, Amount> {
        sum_by_name(self.objects.iter().map(|object| (&*object.type_name, object.amount())))
    }
}

impl std::ops::Index<ObjectId> for Snapshot {
    type Output = Object;

    fn index(&self, id: ObjectId) -> &Object {
        &self.objects[id.0]
    }
}

fn sum_by_name<'a>(amounts: impl Iterator<Item = (&'a str, Amount)>) -> BTreeMap<&'a str, Amount> {
    let mut sums = BTreeMap::new();
    amounts.for_each(|(name, amount)| *sums.entry(name).or_default() += amount);
    sums
}
