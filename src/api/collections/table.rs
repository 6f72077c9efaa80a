//! A chained hash table that grows and shrinks a bucket at a time (linear hashing), so that it
//! never has to rehash all its entries at once.
//!
//! Entries are in the order of their hashes read from the lowest bit up, and *ties*, which have the
//! same hash, are in the order of their insertion. Splitting a bucket cuts its chain in two, and
//! merging joins them again, so neither changes the order. A hash therefore says where an iteration
//! goes on, whatever has happened to the table since.
//!
//! The public methods take their own [`Turn`]s, and call the program's code only between those.

use super::{trie::Trie, turn::Turn};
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

/// The entry has left the table. It still leads to the one that followed it then.
const REMOVED: u32 = 1 << 31;
/// A map has [passed](Table::pass) the entry, or a weak map has made it as an alias.
const FLAGGED: u32 = 1 << 30;
const HASH: u32 = FLAGGED - 1;

#[derive(Trace)]
pub struct Node<K: Stored, V: Stored> {
    /// The hash, and the flags above it.
    bits: u32,
    next: Link<K, V>,
    pub key: K,
    pub value: V,
}

impl<K: Stored, V: Stored> Node<K, V> {
    pub fn new(hash: u32, is_flagged: bool, key: K, value: V) -> Self {
        Self { bits: hash & HASH | if is_flagged { FLAGGED } else { 0 }, next: None, key, value }
    }

    pub fn is_flagged(this: Gc<'_, Self>) -> bool {
        this.get(Self::BITS) & FLAGGED != 0
    }

    fn is_removed(this: Gc<'_, Self>) -> bool {
        this.get(Self::BITS) & REMOVED != 0
    }

    #[inline(always)]
    fn hash(this: Gc<'_, Self>) -> u32 {
        this.get(Self::BITS) & HASH
    }
}

type Link<K, V> = Option<Ref<Node<K, V>>>;

#[derive(Trace)]
pub struct Counts {
    entries: u32,
    /// All the bits of the highest bucket's index, and those below them.
    mask: u32,
    /// No entry precedes this hash. Without it, draining would cross the same empty buckets for
    /// each entry.
    least: u32,
    /// The next bucket for [`Table::sweep`].
    cursor: u32,
}

pub type Buckets<K, V> = Trie<Link<K, V>, Counts>;

pub fn new<K: Stored, V: Stored>() -> Buckets<K, V> {
    Trie::new(Counts { entries: 0, mask: 0, least: 0, cursor: 0 })
}

/// Adds an entry, and says whether it did. Another thread may have added the same key since the
/// caller looked, so each tie is first offered to `merges`, with the new entry before it.
pub fn add<K: Stored, V: Stored>(
    buckets: &Ref<Buckets<K, V>>,
    m: &mut Mutator,
    node: Node<K, V>,
    merges: impl for<'m> Fn(Table<'m, K, V>, Gc<'m, Node<K, V>>, Gc<'m, Node<K, V>>) -> bool,
) -> Result<bool, Error> {
    let node = m.alloc(node)?;
    loop {
        let (table, count) = (Table(buckets.get(m)), Table(buckets.get(m)).buckets());
        if table.len() >= count && !table.add_bucket() {
            Trie::reserve(buckets, m, count + 1)?;
        } else if table.link(node.get(m), None) {
            return Ok(true);
        } else if let Some(is_added) = table.add_after_ties(node.get(m), &merges) {
            return Ok(is_added);
        }
    }
}

/// Whether the first hash comes before the second: the lowest bit in which they differ decides.
#[inline(always)]
fn precedes(first: u32, second: u32) -> bool {
    let difference = first ^ second;
    second & difference & difference.wrapping_neg() != 0
}

/// The index under `mask` that follows this one in the order of the hashes.
fn following(mut index: u32, mask: u32) -> Option<u32> {
    let mut bit = mask - (mask >> 1);
    while index & bit != 0 {
        (index, bit) = (index ^ bit, bit >> 1);
    }
    (bit != 0).then_some(index | bit)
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

    pub fn buckets(self) -> usize {
        Trie::len(self.0)
    }

    /// The entries whose keys have this hash.
    #[inline]
    pub fn candidates(self, hash: u32) -> impl Iterator<Item = Gc<'m, Node<K, V>>> {
        self.walk(
            #[inline(always)]
            move |last| match last {
                None => self.first_tie(hash & HASH),
                Some(last) => Self::next_tie(last),
            },
        )
    }

    /// The first of the [`candidates`](Self::candidates) that `is_wanted`. As a plain loop it
    /// compiles to less than the iterator does.
    #[inline(always)]
    pub fn find(
        self,
        hash: u32,
        is_wanted: impl Fn(Gc<'m, Node<K, V>>) -> bool,
    ) -> Found<'m, K, V> {
        let mut node = Turn::around(
            self.0,
            #[inline(always)]
            move || self.first_tie(hash & HASH),
        )?;
        while !is_wanted(node) {
            let _turn = Turn::at(self.0);
            node = Self::next_tie(node)?;
        }
        Some(node)
    }

    /// Each entry that stays in the table throughout, once, and none that has left it.
    pub fn iter(self) -> impl Iterator<Item = Gc<'m, Node<K, V>>> {
        self.walk(move |last| self.after(last))
    }

    /// The entry after `last`, or the first. It notes which ties that passes, for [`resume`].
    ///
    /// [`resume`]: Self::resume
    pub fn advance(self, last: Found<'m, K, V>) -> Found<'m, K, V> {
        let _turn = Turn::at(self.0);
        self.after(last).inspect(|&node| self.pass(node))
    }

    /// [`advance`](Self::advance) from an entry with this hash that has been removed.
    pub fn resume(self, hash: u32) -> Found<'m, K, V> {
        let _turn = Turn::at(self.0);
        let tie = self.ties(hash & HASH).find(|&tie| !Node::is_flagged(tie));
        tie.or_else(|| self.beyond(hash & HASH)).inspect(|&node| self.pass(node))
    }

    /// Runs `change` in a turn, unless the entry has been removed. It must be the library's code.
    #[inline]
    pub fn update<R>(self, node: Gc<'m, Node<K, V>>, change: impl FnOnce() -> R) -> Option<R> {
        let _turn = Turn::at(self.0);
        (!Node::is_removed(node)).then(change)
    }

    /// `false` if the entry had been removed already.
    pub fn remove(self, node: Gc<'m, Node<K, V>>) -> bool {
        let _turn = Turn::at(self.0);
        let (bucket, mut before) = (self.bucket(Node::hash(node)), None);
        for other in self.chain(bucket) {
            if other == node {
                self.unlink(bucket, before, node);
                self.shrink();
                return true;
            }
            before = Some(other);
        }
        false
    }

    /// Drops the entries of a bucket that it does not keep, and counts them. `keeps` must be the
    /// library's code.
    pub fn sweep_bucket(self, bucket: usize, keeps: impl Fn(Gc<'m, Node<K, V>>) -> bool) -> usize {
        let _turn = Turn::at(self.0);
        let (len, mut before) = (self.len(), None);
        for node in self.chain(bucket) {
            if keeps(node) {
                before = Some(node);
            } else {
                self.unlink(bucket, before, node);
            }
        }
        self.shrink();
        len - self.len()
    }

    /// Goes on through the buckets, round and round, and drops what it does not keep. Each entry
    /// that it drops buys more buckets, so that it hurries after a collection has cleared many.
    pub fn sweep(self, keeps: impl Fn(Gc<'m, Node<K, V>>) -> bool) {
        let (cursor, mut swept, mut dropped) = (Trie::EXTRA.then(Counts::CURSOR), 0, 0);
        while swept < LONGEST_SWEEP.min(SWEEP_STRIDE * (1 + dropped)) {
            // Downwards, so that entries of merged buckets land in one that is yet to come.
            let next = (self.0.get(cursor) as usize).min(self.buckets()).checked_sub(1);
            let bucket = next.unwrap_or(self.buckets().saturating_sub(1));
            self.0.set(cursor, bucket as u32);
            (swept, dropped) = (swept + 1, dropped + self.sweep_bucket(bucket, &keeps));
        }
    }

    pub fn clear(self) {
        let _turn = Turn::at(self.0);
        Trie::truncate(self.0, 0);
        self.set_len(0);
        self.0.set(Trie::EXTRA.then(Counts::MASK), 0);
    }

    /// `false` if there is no room for one.
    #[inline]
    fn add_bucket(self) -> bool {
        let _turn = Turn::at(self.0);
        let newest = self.buckets();
        let fits = Trie::try_push(self.0, None);
        if fits {
            self.split(newest);
        }
        fits
    }

    /// The rare part of [`add`]. `None` if another thread has changed the ties meanwhile.
    #[cold]
    #[inline(never)]
    fn add_after_ties(
        self,
        node: Gc<'m, Node<K, V>>,
        merges: impl Fn(Self, Gc<'m, Node<K, V>>, Gc<'m, Node<K, V>>) -> bool,
    ) -> Option<bool> {
        let mut last_tie = None;
        for tie in self.candidates(Node::hash(node)) {
            if merges(self, node, tie) {
                return Some(false);
            }
            last_tie = Some(tie);
        }
        self.link(node, last_tie).then_some(true)
    }

    /// Puts a new entry after its ties, if `last_tie` is the last of those and there is a bucket.
    #[inline(always)]
    fn link(self, node: Gc<'m, Node<K, V>>, last_tie: Found<'m, K, V>) -> bool {
        let _turn = Turn::at(self.0);
        let hash = Node::hash(node);
        let bucket = self.bucket(hash);
        let (before, after) = self.divide(bucket, |other| !precedes(hash, other));
        if self.buckets() == 0 || before.filter(|&it| Node::hash(it) == hash) != last_tie {
            return false;
        }
        node.set(Node::NEXT, after);
        self.set_next(bucket, before, Some(node));
        self.set_len(self.len() + 1);
        if precedes(hash, self.0.get(Trie::EXTRA.then(Counts::LEAST))) {
            self.0.set(Trie::EXTRA.then(Counts::LEAST), hash);
        }
        true
    }

    /// Takes a turn for each step, and only when the next entry is asked for.
    #[inline]
    fn walk(
        self,
        step: impl Fn(Found<'m, K, V>) -> Found<'m, K, V>,
    ) -> impl Iterator<Item = Gc<'m, Node<K, V>>> {
        let mut last = None;
        core::iter::from_fn(
            #[inline(always)]
            move || {
                let _turn = Turn::at(self.0);
                step(last).inspect(|&node| last = Some(node))
            },
        )
    }
}

/// These run in the caller's turn.
impl<'m, K: Stored, V: Stored> Table<'m, K, V> {
    fn set_len(self, len: usize) {
        self.0.set(Trie::EXTRA.then(Counts::ENTRIES), len as u32);
    }

    /// The low bits of the hash; or one bit fewer, if that bucket is yet to be split off.
    #[inline]
    fn bucket(self, hash: u32) -> usize {
        let mask = self.0.get(Trie::EXTRA.then(Counts::MASK));
        let index = (hash & mask) as usize;
        if index < self.buckets() { index } else { (hash & mask >> 1) as usize }
    }

    #[inline(always)]
    fn first(self, bucket: usize) -> Found<'m, K, V> {
        Trie::get(self.0, bucket).flatten()
    }

    #[inline]
    fn chain(self, bucket: usize) -> impl Iterator<Item = Gc<'m, Node<K, V>>> {
        core::iter::successors(self.first(bucket), |node| node.get(Node::NEXT))
    }

    #[inline(always)]
    fn first_tie(self, hash: u32) -> Found<'m, K, V> {
        let mut node = self.first(self.bucket(hash))?;
        while Node::hash(node) != hash {
            node = node.get(Node::NEXT)?;
        }
        Some(node)
    }

    #[inline]
    fn ties(self, hash: u32) -> impl Iterator<Item = Gc<'m, Node<K, V>>> {
        core::iter::successors(self.first_tie(hash), move |node| {
            node.get(Node::NEXT).filter(|&next| Node::hash(next) == hash)
        })
    }

    /// `last` may have been removed, and so may those that followed it.
    #[inline(never)]
    fn next_tie(last: Gc<'m, Node<K, V>>) -> Found<'m, K, V> {
        core::iter::successors(last.get(Node::NEXT), |node| node.get(Node::NEXT))
            .take_while(|&node| Node::hash(node) == Node::hash(last))
            .find(|&node| !Node::is_removed(node))
    }

    /// The entries on either side of the place where a bucket's hashes stop being `is_before`.
    #[inline]
    fn divide(
        self,
        bucket: usize,
        is_before: impl Fn(u32) -> bool,
    ) -> (Found<'m, K, V>, Found<'m, K, V>) {
        let (mut before, mut after) = (None, self.first(bucket));
        while let Some(node) = after.filter(|&node| is_before(Node::hash(node))) {
            (before, after) = (after, node.get(Node::NEXT));
        }
        (before, after)
    }

    fn after(self, last: Found<'m, K, V>) -> Found<'m, K, V> {
        let least = Trie::EXTRA.then(Counts::LEAST);
        match last {
            // Clearing a table does not tell its entries.
            _ if self.len() == 0 => None,
            Some(last) if !Node::is_removed(last) => {
                last.get(Node::NEXT).or_else(|| self.first_after(self.bucket(Node::hash(last))))
            }
            Some(last) => Self::next_tie(last).or_else(|| self.beyond(Node::hash(last))),
            None => {
                let first = self.first_tie(self.0.get(least));
                let first = first.or_else(|| self.beyond(self.0.get(least)));
                first.inspect(|&first| self.0.set(least, Node::hash(first)))
            }
        }
    }

    /// The first entry whose hash comes after this one.
    fn beyond(self, hash: u32) -> Found<'m, K, V> {
        let bucket = self.bucket(hash);
        self.divide(bucket, |other| !precedes(hash, other)).1.or_else(|| self.first_after(bucket))
    }

    /// The first entry of the buckets that follow this one.
    #[inline]
    fn first_after(self, bucket: usize) -> Found<'m, K, V> {
        let (mut bucket, mask) = (bucket as u32, self.0.get(Trie::EXTRA.then(Counts::MASK)));
        loop {
            bucket = following(bucket, mask)?;
            if let Some(first) = self.first(bucket as usize) {
                return Some(first);
            }
        }
    }

    /// Flags an entry and the ties before it, and no other tie.
    fn pass(self, node: Gc<'m, Node<K, V>>) {
        let (hash, mut flag) = (Node::hash(node), FLAGGED);
        for tie in self.ties(hash) {
            tie.set(Node::BITS, hash | flag);
            flag = if tie == node { 0 } else { flag };
        }
    }

    #[inline(always)]
    fn set_next(self, bucket: usize, before: Found<'m, K, V>, next: Found<'m, K, V>) {
        match before {
            Some(before) => before.set(Node::NEXT, next),
            None => _ = Trie::set(self.0, bucket, next),
        }
    }

    fn unlink(self, bucket: usize, before: Found<'m, K, V>, node: Gc<'m, Node<K, V>>) {
        self.set_next(bucket, before, node.get(Node::NEXT));
        node.set(Node::BITS, node.get(Node::BITS) | REMOVED);
        self.set_len(self.len() - 1);
    }

    /// Moves into the bucket that has just been added the entries that belong there.
    fn split(self, newest: usize) {
        let mut mask = self.0.get(Trie::EXTRA.then(Counts::MASK));
        if newest > mask as usize {
            mask = mask << 1 | 1;
            self.0.set(Trie::EXTRA.then(Counts::MASK), mask);
        }
        // It is split off the bucket whose index lacks the highest bit.
        let parent = newest & (mask >> 1) as usize;
        if let (before, moved @ Some(_)) =
            self.divide(parent, |hash| hash as usize & (newest - parent) == 0)
        {
            Trie::set(self.0, newest, moved);
            self.set_next(parent, before, None);
        }
    }

    fn shrink(self) {
        let mask = Trie::EXTRA.then(Counts::MASK);
        while self.buckets() > SPARSEST * self.len() + 1 {
            let (last, lower) = (self.buckets() - 1, self.0.get(mask) >> 1);
            if let Some(moved @ Some(_)) = Trie::pop(self.0) {
                let parent = last & lower as usize;
                self.set_next(parent, self.chain(parent).last(), moved);
            }
            if last == lower as usize + 1 {
                self.0.set(mask, lower);
            }
        }
    }
}
