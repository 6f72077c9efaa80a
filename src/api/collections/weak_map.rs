//! Hash maps that do not keep their keys alive.

use super::{
    equivalence::{ByIdentity, ByValue, Equivalence, hash_text, hash_with},
    roster::{self, Entries, Entry, has_key},
    string::Str,
    table::{self, Node, Table},
};
use crate::{
    Trace,
    api::{
        error::Error,
        heap::mutator::Mutator,
        lifetime::reference::Ephemeron,
        objects::{
            contents::{Container, Contents},
            gc::{Any, Gc},
            handle::Ref,
            opaque::{opaque, open, open_ref},
            stored::Stored,
            value::Slot,
        },
    },
};
use core::{hash::Hasher, marker::PhantomData};

/// A hash map that keeps a value only while something else keeps its key, even if the value refers
/// to the key. Dead entries go by themselves, a few at a time as the program allocates.
///
/// | on its [`Ref`], with the mutator | does |
/// | --- | --- |
/// | `insert(m, key, value)` | adds an entry, or changes its value |
/// | `intern(m, text)` | finds or makes the one string with that text |
///
/// | on its [`Gc`], as its [`Contents`] | does |
/// | --- | --- |
/// | `lookup(key)`, `entry(key)`, `entry_str(text)` | reads a value, or the map's own key with it |
/// | `remove(key)`, `retain(keeps)` | takes entries out |
/// | `iter()` | reads all entries |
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
pub struct WeakMap<K: 'static, V, Q = ByIdentity>(Entries, PhantomData<(Ref<K>, V, Q)>);

/// An ephemeron's value is one slot, so it holds this.
#[derive(Trace)]
struct Boxed<V: Stored>(V);

impl<V: Stored> Boxed<V> {
    /// Such a value, as in a set, needs no box.
    const IS_EMPTY: bool = V::LAYOUT.bytes() == 0;
}

impl<K, V, Q> Container for WeakMap<K, V, Q> {}

opaque!(impl[K: 'static, V: Stored, Q: Equivalence<Ref<K>>] WeakMap<K, V, Q> => Entries);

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
    /// Gives `key` this value, and says whether the key is new. It may collect, and fails as
    /// [`Mutator::alloc`] does.
    ///
    /// If the map has another object that is equal to `key`, the entry keeps that for its key, and
    /// from then on lives while either does.
    pub fn insert(&self, m: &mut Mutator, key: Ref<K>, value: V) -> Result<bool, Error> {
        let hash = loop {
            let (hash, found) = self.get(m).find(key.get(m));
            match found {
                None => break hash,
                Some(live) if !self.get(m).is_kept_by(&live, key.get(m)) => {
                    self.add_alias(m, &key)?
                }
                Some(live) if live.set(self.get(m).table(), value.view(m)) => return Ok(false),
                // Another thread has just removed it.
                Some(_) => {}
            }
        };
        // It never goes back to having no buckets.
        if self.get(m).table().buckets() == 0 {
            roster::enrol(m, open_ref(self))?;
        }
        self.get(m).table().sweep(has_key);
        let boxed = if Boxed::<V>::IS_EMPTY { Slot::Null } else { m.alloc(Boxed(value))?.into() };
        let ephemeron = m.alloc(Ephemeron::new(key.get(m).into_any().hold()?, boxed))?;
        let node = Node::new(hash, false, ephemeron, ());
        let is_new = table::add(open_ref(self), m, node, |table, new, tie| {
            Live::<K, V>::of(new).zip(Live::<K, V>::of(tie)).is_some_and(|(new, tie)| {
                Q::equal(new.key, tie.key) && tie.set(table, new.pair().1)
            })
        })?;
        if !is_new {
            self.add_alias(m, &key)?;
        }
        Ok(is_new)
    }

    /// Has `key` keep the map's own equal key alive, unless it does already.
    ///
    /// That takes an *alias*: a flagged entry, which no look-up sees, from the one key to the other.
    #[cold]
    fn add_alias(&self, m: &mut Mutator, key: &Ref<K>) -> Result<(), Error> {
        let (map, twin) = (self.get(m), key.get(m));
        let Some(live) = map.find(twin).1.filter(|live| !map.is_kept_by(live, twin)) else {
            return Ok(());
        };
        map.drop_aliases(twin);
        let hash = alias_hash(twin);
        let alias = Ephemeron::new(twin.into_any().hold()?, live.key.hold()?.into());
        let (table, alias) = (open_ref(self), m.alloc(alias)?);
        Table(table.get(m)).sweep(has_key);
        table::add(table, m, Node::new(hash, true, alias, ()), |_, _, _| false).map(drop)
    }
}

fn alias_hash<K>(key: Gc<'_, K>) -> u32 {
    hash_with(|state| state.write_u32(key.identity_hash()))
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
    entry: Gc<'m, Entry>,
    key: Gc<'m, K>,
    boxed: Gc<'m, Boxed<V>>,
}

impl<'m, K: 'static, V: Stored> Live<'m, K, V> {
    fn of(entry: Gc<'m, Entry>) -> Option<Self> {
        if Node::is_flagged(entry) {
            return None;
        }
        let (key, boxed) = entry.get(Node::KEY).entry()?;
        // SAFETY: `insert` takes only a `K` for a key.
        let key = unsafe { Gc::<K>::new(key.locals, key.addr()) };
        let boxed = match Boxed::<V>::IS_EMPTY {
            // SAFETY: a value of no bytes can be read from any object, and written to it.
            true => unsafe { Gc::new(key.locals, key.addr()) },
            false => boxed.downcast()?,
        };
        Some(Self { entry, key, boxed })
    }

    /// `false` if the entry has been removed.
    fn set(&self, table: Table<'m, Ref<Ephemeron<Any>>, ()>, value: V::View<'_>) -> bool {
        table.update(self.entry, || self.boxed.set(Boxed::_0, value)).is_some()
    }

    fn pair(self) -> (Gc<'m, K>, V::View<'m>) {
        (self.key, self.boxed.get(Boxed::_0))
    }
}

impl<'m, K: 'static, V: Stored, Q: Equivalence<Ref<K>>> Contents<'m, WeakMap<K, V, Q>> {
    fn table(self) -> Table<'m, Ref<Ephemeron<Any>>, ()> {
        Table(open(self.0))
    }

    fn find(self, key: Gc<'_, K>) -> (u32, Option<Live<'m, K, V>>) {
        let hash = hash_with(|state| Q::hash(key, state));
        let mut live = self.table().candidates(hash).filter_map(Live::of);
        (hash, live.find(|live| Q::equal(live.key, key)))
    }

    fn aliases(self, key: Gc<'_, K>) -> impl Iterator<Item = Gc<'m, Entry>> {
        self.table().candidates(alias_hash(key)).filter(move |&entry| {
            Node::is_flagged(entry) && entry.get(Node::KEY).has_key(Some(key.into_any()))
        })
    }

    fn drop_aliases(self, key: Gc<'_, K>) {
        self.aliases(key).for_each(|alias| _ = self.table().remove(alias));
    }

    /// Whether the entry lives while `key` does.
    fn is_kept_by(self, live: &Live<'m, K, V>, key: Gc<'_, K>) -> bool {
        let keeps = |alias: Gc<'m, Entry>| {
            alias.get(Node::KEY).entry().is_some_and(|(_, kept)| kept == live.key.into())
        };
        live.key == key || self.aliases(key).any(keeps)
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
        if live.key != key {
            self.drop_aliases(key);
        }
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
