//! Hash maps.

use super::{
    equivalence::{ByIdentity, ByValue, Equivalence, are_equal, hash_text, hash_with},
    string::Str,
    table::{self, Buckets, Node, Table},
};
use crate::api::{
    error::Error,
    heap::mutator::Mutator,
    objects::{
        contents::{Container, Contents},
        gc::Gc,
        handle::Ref,
        opaque::{opaque, open, open_ref},
        stored::Stored,
    },
};
use core::marker::PhantomData;

/// A hash map, whose keys are compared by `Q`. With `()` for `V` it is a set.
///
/// An entry takes sixteen bytes, its key and its value. The order of the entries is arbitrary, but
/// adding or removing one leaves the others in their order. An empty map takes 36 bytes, and 24 more
/// with its first entry.
///
/// | on its [`Ref`], with the mutator | does |
/// | --- | --- |
/// | `insert(m, key, value)` | adds an entry, or changes its value |
///
/// | on its [`Gc`], as its [`Contents`] | does |
/// | --- | --- |
/// | `len()`, `is_empty()` | counts the entries |
/// | `lookup(key)`, `lookup_str(text)` | reads a value |
/// | `replace(key, view)` | changes a value that is there |
/// | `remove(key)`, `retain(keeps)`, `clear()` | takes entries out |
/// | `iter()` | reads all entries |
/// | `entry_after(key)` | does the same in a loop that allocates or polls |
///
/// ```
/// # use g1gc::{Ref, Str, collections::Map};
/// # let heap = g1gc_std::heap(&g1gc::Config::new().max_heap(1 << 16))?;
/// # let mut m = heap.attach()?;
/// let ages = m.alloc(Map::<Ref<Str>, u8>::new())?;
/// let name = m.alloc_str("Ada")?;
/// ages.insert(&mut m, name, 36)?;
/// assert_eq!(ages.get(&m).lookup_str("Ada"), Some(36));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct Map<K: Stored, V: Stored, Q = ByValue>(Buckets<K, V>, PhantomData<Q>);

/// A [`Map`] whose keys are objects, each different from every other whatever it holds.
pub type IdentityMap<K, V> = Map<Ref<K>, V, ByIdentity>;

impl<K: Stored, V: Stored, Q> Container for Map<K, V, Q> {}

opaque!(impl[K: Stored, V: Stored, Q: Equivalence<K>] Map<K, V, Q> => Buckets<K, V>);

impl<K: Stored, V: Stored, Q: Equivalence<K>> Map<K, V, Q> {
    /// An empty map, to be allocated.
    pub fn new() -> Self {
        Self(table::new(), PhantomData)
    }
}

impl<K: Stored, V: Stored, Q: Equivalence<K>> Default for Map<K, V, Q> {
    fn default() -> Self {
        Self::new()
    }
}

impl<K: Stored, V: Stored, Q: Equivalence<K>> Ref<Map<K, V, Q>> {
    /// Gives `key` this value, and says whether the key is new. If so it may collect, and fails as
    /// [`Mutator::alloc`] does.
    pub fn insert(&self, m: &mut Mutator, key: K, value: V) -> Result<bool, Error> {
        let (hash, found) = self.get(m).find(key.view(m));
        if found.and_then(|node| exchange(self.get(m).table(), node, value.view(m))).is_some() {
            return Ok(false);
        }
        table::add(open_ref(self), m, Node::new(hash, false, key, value), |table, new, tie| {
            Q::equal(new.get(Node::KEY), tie.get(Node::KEY))
                && exchange(table, tie, new.get(Node::VALUE)).is_some()
        })
    }
}

/// Gives an entry this value, and gives back the one before; or `None` if it has been removed.
#[inline]
fn exchange<'m, K: Stored, V: Stored>(
    table: Table<'m, K, V>,
    node: Gc<'m, Node<K, V>>,
    value: V::View<'_>,
) -> Option<V::View<'m>> {
    table.update(node, || {
        let before = node.get(Node::VALUE);
        node.set(Node::VALUE, value);
        before
    })
}

fn pair<K: Stored, V: Stored>(node: Gc<'_, Node<K, V>>) -> (K::View<'_>, V::View<'_>) {
    (node.get(Node::KEY), node.get(Node::VALUE))
}

impl<'m, K: Stored, V: Stored, Q: Equivalence<K>> Contents<'m, Map<K, V, Q>> {
    fn table(self) -> Table<'m, K, V> {
        Table(open(self.0))
    }

    #[inline(always)]
    fn find(self, key: K::View<'_>) -> (u32, Option<Gc<'m, Node<K, V>>>) {
        let hash = hash_with(|state| Q::hash(key, state));
        (hash, self.table().find(hash, |node| are_equal::<K, Q>(node.get(Node::KEY), key)))
    }

    /// The number of entries.
    pub fn len(self) -> usize {
        self.table().len()
    }

    /// Whether it has no entries.
    pub fn is_empty(self) -> bool {
        self.len() == 0
    }

    /// The value of `key`.
    #[inline]
    pub fn lookup(self, key: K::View<'_>) -> Option<V::View<'m>> {
        Some(self.find(key).1?.get(Node::VALUE))
    }

    /// Gives `key` this value if it has one already, and gives back the one before.
    pub fn replace(self, key: K::View<'_>, value: V::View<'_>) -> Option<V::View<'m>> {
        exchange(self.table(), self.find(key).1?, value)
    }

    /// Takes `key` out, and gives its value.
    pub fn remove(self, key: K::View<'_>) -> Option<V::View<'m>> {
        let node = self.find(key).1?;
        self.table().remove(node).then(|| node.get(Node::VALUE))
    }

    /// Drops the entries for which `keeps` gives `false`.
    pub fn retain(self, mut keeps: impl FnMut(K::View<'m>, V::View<'m>) -> bool) {
        for node in self.table().iter() {
            if !keeps(node.get(Node::KEY), node.get(Node::VALUE)) {
                self.table().remove(node);
            }
        }
    }

    /// Drops all entries.
    pub fn clear(self) {
        self.table().clear();
    }

    /// Each key, with its value. The map may change meanwhile: an entry that stays is given once,
    /// one that has been removed is not given, and one that is added is given at most once.
    pub fn iter(self) -> impl Iterator<Item = (K::View<'m>, V::View<'m>)> {
        self.table().iter().map(pair)
    }

    /// The entry that [`iter`](Self::iter) gives after `key`'s, or with `None` the first. A loop
    /// that allocates cannot keep an iterator, but it can hold a key. It may add and remove
    /// entries, that key's too.
    pub fn entry_after(self, key: Option<K::View<'_>>) -> Option<(K::View<'m>, V::View<'m>)> {
        let next = match key.map(|key| self.find(key)) {
            Some((hash, None)) => self.table().resume(hash),
            last => self.table().advance(last.and_then(|(_, node)| node)),
        };
        next.map(pair)
    }
}

impl<'m, V: Stored> Contents<'m, Map<Ref<Str>, V>> {
    /// The value of the key that has this text.
    pub fn lookup_str(self, text: &str) -> Option<V::View<'m>> {
        let node = self.table().find(hash_text(text), |node| node.get(Node::KEY).as_str() == text);
        Some(node?.get(Node::VALUE))
    }
}
