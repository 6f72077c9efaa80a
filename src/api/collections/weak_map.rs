//! Hash maps that do not keep their keys alive.

use super::{
    equivalence::{ByIdentity, ByValue, Equivalence, hash_text, hash_with},
    string::Str,
    table::{self, Buckets, Node, Table},
};
use crate::{
    Trace,
    api::{
        error::Error,
        heap::mutator::Mutator,
        lifetime::reference::Ephemeron,
        objects::{
            contents::{Container, Contents},
            gc::Gc,
            handle::Ref,
            opaque::{opaque, open, open_ref},
            stored::Stored,
            value::Slot,
        },
    },
};
use core::marker::PhantomData;

/// A hash map that keeps a value only while something else keeps its key, even if the value refers
/// to the key. Insertions take the dead entries out, a few at a time.
///
/// By default keys are compared by identity, to attach data to objects. By value, it interns:
///
/// ```
/// # use g1gc::{Collection, Str, collections::{ByValue, WeakMap}};
/// # let heap = g1gc_std::heap(&g1gc::Config::new().max_heap(1 << 16))?;
/// # let mut m = heap.attach()?;
/// let names = m.alloc(WeakMap::<Str, (), ByValue>::new())?;
/// let (first, second) = (names.intern(&mut m, "x")?, names.intern(&mut m, "x")?);
/// assert_eq!(first.get(&m), second.get(&m));
/// drop((first, second));
/// m.collect(Collection::Full);
/// assert_eq!(names.get(&m).iter().count(), 0);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct WeakMap<K: 'static, V, Q = ByIdentity>(Entries<K>, PhantomData<(V, Q)>);

type Entries<K> = Buckets<Ref<Ephemeron<K>>, ()>;
type Entry<K> = Node<Ref<Ephemeron<K>>, ()>;

/// An ephemeron's value is one slot, so it holds this.
#[derive(Trace)]
struct Boxed<V: Stored>(V);

impl<V: Stored> Boxed<V> {
    /// Such a value, as in a set, needs no box.
    const IS_EMPTY: bool = V::LAYOUT.bytes() == 0;
}

impl<K, V, Q> Container for WeakMap<K, V, Q> {}

opaque!(impl[K: 'static, V: Stored, Q: Equivalence<Ref<K>>] WeakMap<K, V, Q> => Entries<K>);

impl<K: 'static, V: Stored, Q: Equivalence<Ref<K>>> WeakMap<K, V, Q> {
    /// An empty map, to be allocated.
    pub fn new() -> Self {
        Self(table::new(), PhantomData)
    }
}

impl<K: 'static, V: Stored, Q: Equivalence<Ref<K>>> Default for WeakMap<K, V, Q> {
    fn default() -> Self {
        Self::new()
    }
}

impl<K: 'static, V: Stored, Q: Equivalence<Ref<K>>> Ref<WeakMap<K, V, Q>> {
    /// Gives `key` this value, and says whether the key is new. If so it may collect, and fails as
    /// [`Mutator::alloc`] does. Otherwise the entry keeps the key that it has.
    pub fn insert(&self, m: &mut Mutator, key: Ref<K>, value: V) -> Result<bool, Error> {
        let (hash, found) = self.get(m).find(key.get(m));
        if found.is_some_and(|live| live.set(self.get(m).table(), value.view(m))) {
            return Ok(false);
        }
        self.get(m).table().sweep(|entry| !entry.get(Node::KEY).has_key(None));
        let boxed = if Boxed::<V>::IS_EMPTY { Slot::Null } else { m.alloc(Boxed(value))?.into() };
        let ephemeron = m.alloc(Ephemeron::new(key, boxed))?;
        table::add(open_ref(self), m, Node::new(hash, false, ephemeron, ()), |table, new, tie| {
            Live::<K, V>::of(new).zip(Live::<K, V>::of(tie)).is_some_and(|(new, tie)| {
                Q::equal(new.key, tie.key) && tie.set(table, new.pair().1)
            })
        })
    }
}

impl Ref<WeakMap<Str, (), ByValue>> {
    /// The map's one string with this text, which is made if there is none. It may collect, and
    /// fails as [`Mutator::alloc`] does.
    pub fn intern(&self, m: &mut Mutator, text: &str) -> Result<Ref<Str>, Error> {
        loop {
            if let Some((known, ())) = self.get(m).entry_str(text) {
                return known.hold();
            }
            // Another thread may intern the same text first.
            let new = m.alloc_str(text)?;
            if self.insert(m, new.get(m).hold()?, ())? {
                return Ok(new);
            }
        }
    }
}

/// An entry whose key is alive. Reading it keeps that for another cycle, so a search reads only
/// those that have the right hash.
struct Live<'m, K: 'static, V: Stored> {
    entry: Gc<'m, Entry<K>>,
    key: Gc<'m, K>,
    boxed: Gc<'m, Boxed<V>>,
}

impl<'m, K: 'static, V: Stored> Live<'m, K, V> {
    fn of(entry: Gc<'m, Entry<K>>) -> Option<Self> {
        let (key, boxed) = entry.get(Node::KEY).entry()?;
        let boxed = match Boxed::<V>::IS_EMPTY {
            // SAFETY: a value of no bytes can be read from any object, and written to it.
            true => unsafe { Gc::new(key.locals, key.addr()) },
            false => boxed.downcast()?,
        };
        Some(Self { entry, key, boxed })
    }

    /// `false` if the entry has been removed.
    fn set(&self, table: Table<'m, Ref<Ephemeron<K>>, ()>, value: V::View<'_>) -> bool {
        table.update(self.entry, || self.boxed.set(Boxed::_0, value)).is_some()
    }

    fn pair(self) -> (Gc<'m, K>, V::View<'m>) {
        (self.key, self.boxed.get(Boxed::_0))
    }
}

impl<'m, K: 'static, V: Stored, Q: Equivalence<Ref<K>>> Contents<'m, WeakMap<K, V, Q>> {
    fn table(self) -> Table<'m, Ref<Ephemeron<K>>, ()> {
        Table(open(self.0))
    }

    fn find(self, key: Gc<'_, K>) -> (u32, Option<Live<'m, K, V>>) {
        let hash = hash_with(|state| Q::hash(key, state));
        let mut live = self.table().candidates(hash).filter_map(Live::of);
        (hash, live.find(|live| Q::equal(live.key, key)))
    }

    /// The map's own key that is equal to `key`, and its value.
    pub fn entry(self, key: Gc<'_, K>) -> Option<(Gc<'m, K>, V::View<'m>)> {
        self.find(key).1.map(Live::pair)
    }

    /// The value of `key`.
    pub fn lookup(self, key: Gc<'_, K>) -> Option<V::View<'m>> {
        Some(self.entry(key)?.1)
    }

    /// Takes `key` out, and gives its value.
    pub fn remove(self, key: Gc<'_, K>) -> Option<V::View<'m>> {
        let live = self.find(key).1?;
        self.table().remove(live.entry).then(|| live.pair().1)
    }

    /// Drops the entries for which `keeps` gives `false`. It sees what [`iter`](Self::iter) would.
    pub fn retain(self, mut keeps: impl FnMut(Gc<'m, K>, V::View<'m>) -> bool) {
        for live in self.table().iter().filter_map(Live::<K, V>::of) {
            if !keeps(live.key, live.boxed.get(Boxed::_0)) {
                self.table().remove(live.entry);
            }
        }
    }

    /// Each key that is not known to be dead, with its value. They all outlive any cycle in
    /// progress. The map may change meanwhile, as a [`Map`](super::Map) may.
    pub fn iter(self) -> impl Iterator<Item = (Gc<'m, K>, V::View<'m>)> {
        self.table().iter().filter_map(Live::<K, V>::of).map(Live::pair)
    }
}

impl<'m, V: Stored> Contents<'m, WeakMap<Str, V, ByValue>> {
    /// The key that has this text, and its value.
    pub fn entry_str(self, text: &str) -> Option<(Gc<'m, Str>, V::View<'m>)> {
        let mut live = self.table().candidates(hash_text(text)).filter_map(Live::<Str, V>::of);
        live.find(|live| live.key.as_str() == text).map(Live::pair)
    }
}
