//! An arena collects only between calls of `mutate`, so each step of a workload is one call.
//! Arenas are never dropped: g1gc is not charged for freeing at exit either.

use crate::Pacer;
use alloc::{boxed::Box, vec, vec::Vec};
use core::mem::ManuallyDrop;
use gc_arena::barrier::unlock;
use gc_arena::{Arena, Collect, Gc, Lock, Mutation, Rootable};

type Bytes<'gc> = Gc<'gc, Box<[u8]>>;

pub struct Dice {
    state: u32,
    sum: u32,
}

impl Dice {
    pub fn new() -> Self {
        Self { state: 1, sum: 0 }
    }

    pub fn checksum(&self) -> u32 {
        self.sum
    }

    fn next(&mut self) -> u32 {
        self.state ^= self.state << 13;
        self.state ^= self.state >> 17;
        self.state ^= self.state << 5;
        self.state
    }

    fn below(&mut self, bound: u32) -> u32 {
        ((u64::from(self.next()) * u64::from(bound)) >> 32) as u32
    }

    fn mix(&mut self, value: u32) {
        self.sum = self.sum.wrapping_mul(31).wrapping_add(value);
    }

    fn bytes<'gc>(&mut self, mc: &Mutation<'gc>, len: u32) -> Bytes<'gc> {
        Gc::new_static(mc, vec![self.next() as u8; len as usize].into_boxed_slice())
    }

    fn read(&mut self, bytes: &[u8]) {
        self.mix(bytes.len() as u32 + u32::from(bytes[0]) + u32::from(bytes[bytes.len() - 1]));
    }
}

#[derive(Collect)]
#[collect(no_drop)]
struct Pair<'gc> {
    left: Option<Gc<'gc, Pair<'gc>>>,
    right: Option<Gc<'gc, Pair<'gc>>>,
}

pub fn trees(pacer: &mut Pacer, dice: &mut Dice, depth: u32) {
    let mut arena = ManuallyDrop::new(Arena::<Rootable![Option<Gc<'_, Pair<'_>>>]>::new(|_| None));
    arena.mutate(|mc, _| dice.mix(count(build(mc, depth + 1))));
    // The largest tree has just died, and the next must not be built on top of it.
    arena.finish_cycle();
    arena.mutate_root(|mc, kept| *kept = Some(build(mc, depth)));
    for small in (4..=depth).step_by(2) {
        for _ in 0..1u32 << (depth - small + 4) {
            pacer.poll(&mut arena);
            arena.mutate(|mc, _| dice.mix(count(build(mc, small))));
        }
    }
    arena.mutate(|_, kept| dice.mix(kept.map_or(0, count)));
}

fn build<'gc>(mc: &Mutation<'gc>, depth: u32) -> Gc<'gc, Pair<'gc>> {
    if depth == 0 {
        return Gc::new(mc, Pair { left: None, right: None });
    }
    Gc::new(mc, Pair { left: Some(build(mc, depth - 1)), right: Some(build(mc, depth - 1)) })
}

fn count<'gc>(pair: Gc<'gc, Pair<'gc>>) -> u32 {
    1 + pair.left.map_or(0, count) + pair.right.map_or(0, count)
}

pub fn ring(pacer: &mut Pacer, dice: &mut Dice, slots: u32, pushes: u32, size: u32) {
    let arena = Arena::<Rootable![Vec<Option<Bytes<'_>>>]>::new(|_| vec![None; slots as usize]);
    let mut arena = ManuallyDrop::new(arena);
    for push in 0..pushes {
        arena.mutate_root(|mc, ring| {
            let slot = &mut ring[(push % slots) as usize];
            if let Some(oldest) = slot {
                dice.read(oldest);
            }
            *slot = Some(dice.bytes(mc, size));
        });
        pacer.poll(&mut arena);
    }
}

#[derive(Collect)]
#[collect(no_drop)]
struct Entry<'gc> {
    key: u32,
    next: Lock<Link<'gc>>,
    value: Lock<Bytes<'gc>>,
}

type Link<'gc> = Option<Gc<'gc, Entry<'gc>>>;

pub fn cache(pacer: &mut Pacer, dice: &mut Dice, keys: u32, operations: u32) {
    let chains = keys / 4;
    let arena = Arena::<Rootable![Vec<Link<'_>>]>::new(|_| vec![None; chains as usize]);
    let mut arena = ManuallyDrop::new(arena);
    for _ in 0..operations {
        arena.mutate_root(|mc, table| {
            let bound = dice.below(keys) + 1;
            let key = dice.below(bound);
            operate(mc, dice, &mut table[(key % chains) as usize], key);
        });
        pacer.poll(&mut arena);
    }
}

fn operate<'gc>(mc: &Mutation<'gc>, dice: &mut Dice, chain: &mut Link<'gc>, key: u32) {
    let (mut before, mut link) = (None, *chain);
    while let Some(entry) = link.filter(|entry| entry.key != key) {
        (before, link) = (link, entry.next.get());
    }
    match (link, dice.below(8)) {
        (None, _) => {
            let value = Lock::new(value(mc, dice));
            *chain = Some(Gc::new(mc, Entry { key, next: Lock::new(*chain), value }));
        }
        (Some(entry), 0) => match before {
            Some(before) => unlock!(Gc::write(mc, before), Entry, next).set(entry.next.get()),
            None => *chain = entry.next.get(),
        },
        (Some(entry), 1..=3) => unlock!(Gc::write(mc, entry), Entry, value).set(value(mc, dice)),
        (Some(entry), _) => dice.read(&entry.value.get()),
    }
}

fn value<'gc>(mc: &Mutation<'gc>, dice: &mut Dice) -> Bytes<'gc> {
    let spread = 8 << dice.below(7);
    let len = 8 + dice.below(spread);
    dice.bytes(mc, len)
}

#[derive(Collect)]
#[collect(no_drop)]
struct Node<'gc> {
    value: u32,
    left: Lock<Option<Tree<'gc>>>,
    right: Lock<Option<Tree<'gc>>>,
}

type Tree<'gc> = Gc<'gc, Node<'gc>>;

const COMPLETE: &str = "a tree lost a node";

pub fn shuffle(pacer: &mut Pacer, dice: &mut Dice, trees: u32, steps: u32) {
    let mut arena = ManuallyDrop::new(Arena::<Rootable![Vec<Tree<'_>>]>::new(|mc| {
        (0..trees).map(|_| grow(mc, dice, 6)).collect()
    }));
    for _ in 0..steps {
        arena.mutate(|mc, forest| {
            walk(grow(mc, dice, 5), dice);
            let fresh = grow(mc, dice, 2);
            unlock!(Gc::write(mc, pick(forest, dice, 3)), Node, left).set(Some(fresh));
            for _ in 0..2 {
                let levels = dice.below(6);
                let (a, b) = (pick(forest, dice, levels), pick(forest, dice, levels));
                unlock!(Gc::write(mc, a), Node, left).swap(unlock!(Gc::write(mc, b), Node, right));
            }
        });
        pacer.poll(&mut arena);
    }
    arena.mutate(|_, forest| forest.iter().for_each(|&tree| walk(tree, dice)));
}

fn grow<'gc>(mc: &Mutation<'gc>, dice: &mut Dice, depth: u32) -> Tree<'gc> {
    let value = dice.next();
    let mut child = || Lock::new((depth > 0).then(|| grow(mc, dice, depth - 1)));
    Gc::new(mc, Node { value, left: child(), right: child() })
}

fn walk(node: Tree<'_>, dice: &mut Dice) {
    dice.mix(node.value);
    if let Some(left) = node.left.get() {
        walk(left, dice);
        walk(node.right.get().expect(COMPLETE), dice);
    }
}

fn pick<'gc>(forest: &[Tree<'gc>], dice: &mut Dice, levels: u32) -> Tree<'gc> {
    let tree = forest[dice.below(forest.len() as u32) as usize];
    let path = dice.next();
    (0..levels).fold(tree, |node, level| {
        if path >> level & 1 == 1 { node.right.get() } else { node.left.get() }.expect(COMPLETE)
    })
}
