//! The ephemerons that wait for their keys to be marked, indexed by key.
//!
//! Marking a key wakes just its own ephemerons, so a chain of them costs the same in any order.
//! The index is a digital search tree, linked through the ephemerons themselves: at each level, the
//! next bit of the key's hash chooses the branch. One thread adds to it, and any may search it.

use super::{
    Memory,
    addr::Addr,
    reference::{BRANCHES, TARGET},
    words::Words,
};
use crate::base::sync::{Acquire, AtomicU32, Relaxed, Release};

#[derive(Default)]
pub struct Waiting {
    root: AtomicU32,
}

/// The links on the way to a key, down to the first empty one.
struct Path<'a> {
    words: Words,
    link: &'a AtomicU32,
    /// The branches still to take. Only equal keys use them all up.
    turns: u32,
}

impl Path<'_> {
    fn node(&self) -> Option<Addr> {
        // Acquire: pairs with `Waiting::add`.
        Addr(self.link.load(Acquire)).non_null()
    }

    fn descend(&mut self, node: Addr) {
        self.link = self.words.cell(node + BRANCHES[(self.turns >> 31) as usize]);
        self.turns <<= 1;
    }
}

impl Waiting {
    fn path(&self, words: Words, key: Addr) -> Path<'_> {
        Path { words, link: &self.root, turns: key.0.wrapping_mul(0x9E37_79B9) }
    }

    /// Has `ephemeron` wait for its key. Gives whether that is marked by now, in which case its
    /// marker may not have seen the ephemeron.
    pub fn add(&self, memory: &Memory, ephemeron: Addr) -> bool {
        let key = Addr(memory.words.load(ephemeron + TARGET).0);
        let (words, mut path) = (memory.words, self.path(memory.words, key));
        for _ in 0..u32::BITS {
            let Some(node) = path.node() else { break };
            path.descend(node);
        }
        words.write(ephemeron + BRANCHES[0], path.node().unwrap_or_default().0);
        words.write(ephemeron + BRANCHES[1], Addr::NULL.0);
        // Release: pairs with `Path::node`.
        path.link.store(ephemeron.0, Release);
        words.update_header(key, |header| header.awaited());
        memory.marks.bitmap.is_marked_by_now(key)
    }

    /// Turns the ephemerons of a key that has just been marked grey.
    #[cold]
    #[inline(never)]
    pub fn wake(&self, memory: &Memory, key: Addr) {
        let (words, mut path) = (memory.words, self.path(memory.words, key));
        while let Some(node) = path.node() {
            if words.read(node + TARGET) == key.0 {
                memory.turn_grey(node);
            }
            path.descend(node);
        }
        words.update_header(key, |header| header.with_age(0));
    }

    /// Takes one out. Nothing may be marked meanwhile.
    pub fn pop(&self, words: Words) -> Option<Addr> {
        let [left, right] = BRANCHES;
        // Relaxed: nobody searches now.
        let mut node = Addr(self.root.load(Relaxed)).non_null()?;
        // Rotating the left branch away needs no stack, and moves each node at most once.
        while let Some(child) = Addr(words.read(node + left)).non_null() {
            words.write(node + left, words.read(child + right));
            words.write(child + right, node.0);
            node = child;
        }
        self.root.store(words.read(node + right), Relaxed);
        Some(node)
    }

    /// Only in a pause.
    pub fn clear(&self) {
        // Relaxed: the safepoint gives the order.
        self.root.store(Addr::NULL.0, Relaxed);
    }
}
