//! A chained hash table that grows and shrinks a bucket at a time (linear hashing), so that it
//! never has to rehash all its entries at once.

use super::trie::Trie;
use crate::{
    Trace,
    api::{
        error::Error,
        heap::mutator::Mutator,
        objects::{gc::Gc, handle::Ref, stored::Stored},
    },
};

/// It gives up buckets when it has this many for each entry.
const SPARSEST: usize = 4;

/// The buckets that a sweep visits at least, and for each entry that it drops. An insertion adds
/// one at most, so with four, dead entries stay below about a quarter of all.
const SWEEP_STRIDE: usize = 4;
/// It bounds the time of an insertion.
const LONGEST_SWEEP: usize = 32;

#[derive(Trace)]
pub struct Node<K: Stored, V: Stored> {
    hash: u32,
    next: Link<K, V>,
    pub key: K,
    pub value: V,
}

type Link<K, V> = Option<Ref<Node<K, V>>>;

#[derive(Trace)]
pub struct Counts {
    entries: u32,
    /// All the bits of the highest bucket's index, and those below them.
    mask: u32,
    /// The next bucket for [`Table::sweep`].
    cursor: u32,
}

pub type Buckets<K, V> = Trie<Link<K, V>, Counts>;

pub fn new<K: Stored, V: Stored>() -> Buckets<K, V> {
    Trie::new(Counts { entries: 0, mask: 0, cursor: 0 })
}

/// Adds an entry for a key that the table does not have.
pub fn add<K: Stored, V: Stored>(
    buckets: &Ref<Buckets<K, V>>,
    m: &mut Mutator,
    hash: u32,
    key: K,
    value: V,
) -> Result<(), Error> {
    let node = m.alloc(Node { hash, next: None, key, value })?;
    if Table(buckets.get(m)).len() >= Trie::len(buckets.get(m)) {
        Trie::push(buckets, m, &None)?;
        Table(buckets.get(m)).split();
    }
    let table = Table(buckets.get(m));
    table.link(Some(node.get(m)));
    table.set_len(table.len() + 1);
    Ok(())
}

/// A table, and all that can be done to it without allocating.
pub struct Table<'m, K: Stored, V: Stored>(pub Gc<'m, Buckets<K, V>>);

impl<K: Stored, V: Stored> Clone for Table<'_, K, V> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<K: Stored, V: Stored> Copy for Table<'_, K, V> {}

type Found<'m, K, V> = Option<Gc<'m, Node<K, V>>>;

impl<'m, K: Stored, V: Stored> Table<'m, K, V> {
    pub fn len(self) -> usize {
        self.0.get(Trie::EXTRA.then(Counts::ENTRIES)) as usize
    }

    fn set_len(self, len: usize) {
        self.0.set(Trie::EXTRA.then(Counts::ENTRIES), len as u32);
    }

    /// The low bits of the hash; or one bit fewer, if that bucket is yet to be split off.
    #[inline]
    fn bucket(self, hash: u32) -> usize {
        let mask = self.0.get(Trie::EXTRA.then(Counts::MASK));
        let index = (hash & mask) as usize;
        if index < Trie::len(self.0) { index } else { (hash & mask >> 1) as usize }
    }

    #[inline]
    fn first(self, bucket: usize) -> Found<'m, K, V> {
        Trie::get(self.0, bucket).flatten()
    }

    /// The entries from `first` on, each of which may be relinked once it is yielded.
    #[inline]
    fn chain(first: Found<'m, K, V>) -> impl Iterator<Item = Gc<'m, Node<K, V>>> {
        let mut length = 0;
        core::iter::successors(first, move |node| {
            // Without this, a chain that a race has bent into a ring would hold up every pause.
            length += size_of::<[u32; 3]>() as u32;
            let heap_end = node.locals.memory.regions.scratch_slot();
            assert!(length < heap_end.0, "two threads have changed a map at once");
            node.get(Node::NEXT)
        })
    }

    /// The entries whose keys have this hash.
    #[inline]
    pub fn candidates(self, hash: u32) -> impl Iterator<Item = Gc<'m, Node<K, V>>> {
        Self::chain(self.first(self.bucket(hash))).filter(move |node| node.get(Node::HASH) == hash)
    }

    /// The entries after `last`, or all of them.
    pub fn after(self, last: Found<'m, K, V>) -> impl Iterator<Item = Gc<'m, Node<K, V>>> {
        let later = last.map_or(0, |node| self.bucket(node.get(Node::HASH)) + 1)..Trie::len(self.0);
        Self::chain(last).skip(1).chain(later.flat_map(move |at| Self::chain(self.first(at))))
    }

    /// Puts each entry of a chain that is in no bucket into its own.
    fn link(self, first: Found<'m, K, V>) {
        for node in Self::chain(first) {
            let bucket = self.bucket(node.get(Node::HASH));
            node.set(Node::NEXT, self.first(bucket));
            Trie::set(self.0, bucket, Some(node));
        }
    }

    fn update_mask(self) {
        let mask = Trie::len(self.0).next_power_of_two() - 1;
        self.0.set(Trie::EXTRA.then(Counts::MASK), mask as u32);
    }

    /// Moves into the bucket that has just been added the entries that belong there.
    fn split(self) {
        let newest = Trie::len(self.0).saturating_sub(1);
        let parent = newest - newest.checked_ilog2().map_or(0, |bit| 1 << bit);
        self.update_mask();
        let first = self.first(parent);
        Trie::set(self.0, parent, None);
        self.link(first);
    }

    fn shrink(self) {
        while Trie::len(self.0) > SPARSEST * self.len() + 1 {
            let last = Trie::len(self.0) - 1;
            let first = self.first(last);
            Trie::truncate(self.0, last);
            self.update_mask();
            self.link(first);
        }
    }

    fn retain(self, bucket: usize, keeps: impl Fn(Gc<'m, Node<K, V>>) -> bool) {
        let mut before = None::<Gc<'m, Node<K, V>>>;
        for node in Self::chain(self.first(bucket)) {
            if keeps(node) {
                before = Some(node);
                continue;
            }
            match before {
                Some(before) => before.set(Node::NEXT, node.get(Node::NEXT)),
                None => Trie::set(self.0, bucket, node.get(Node::NEXT)),
            }
            self.set_len(self.len().saturating_sub(1));
        }
        self.shrink();
    }

    pub fn remove(self, node: Gc<'m, Node<K, V>>) {
        self.retain(self.bucket(node.get(Node::HASH)), |other| other != node);
    }

    /// Goes on through the buckets, round and round, and drops what it does not keep. Each entry
    /// that it drops buys more buckets, so that it hurries after a collection has cleared many.
    pub fn sweep(self, keeps: impl Fn(Gc<'m, Node<K, V>>) -> bool) {
        let (cursor, before) = (Trie::EXTRA.then(Counts::CURSOR), self.len());
        let is_worth_it =
            |&swept: &usize| swept < SWEEP_STRIDE * (1 + before.saturating_sub(self.len()));
        for _ in (0..LONGEST_SWEEP).take_while(is_worth_it) {
            // Downwards, so that entries of merged buckets land in one that is yet to come.
            let next = (self.0.get(cursor) as usize).min(Trie::len(self.0)).checked_sub(1);
            let bucket = next.unwrap_or(Trie::len(self.0).saturating_sub(1));
            self.0.set(cursor, bucket as u32);
            self.retain(bucket, &keeps);
        }
    }

    pub fn clear(self) {
        Trie::truncate(self.0, 0);
        self.set_len(0);
        self.update_mask();
    }
}
