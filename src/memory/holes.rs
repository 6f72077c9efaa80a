//! Holes: free space between the objects of one old region, in lists by size.
//!
//! A hole is a filler whose third word links to the next, so walks step over it like any other.
//! Small objects take the smallest holes first, which leaves the large ones whole.

use super::{
    addr::{Addr, Span, WORD},
    shape::ARRAY_PREFIX,
    words::Words,
};
use crate::base::sync::Solo;

/// A smaller hole has no room for its link. It waits for a neighbour to die.
pub const MIN_HOLE: u32 = ARRAY_PREFIX + WORD;
/// Holes below this size are handed to mutators in batches, so that each costs no lock.
pub const SMALL_HOLE: u32 = 256;

/// A size class. Class 0 is below 16 bytes, each other one spans a doubling, and the last is open.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Class(usize);

impl Class {
    const COUNT: usize = 8;
    const SMALL: usize = Self::of(SMALL_HOLE).0;
    const GRAIN: u32 = 16;

    #[inline(always)]
    const fn of(bytes: u32) -> Self {
        // A small core has no instruction for a logarithm.
        const LAST: usize = 1 << (Class::COUNT - 2);
        const TABLE: &[u8; LAST + 1] = &{
            let (mut table, mut grains) = ([0; LAST + 1], 1);
            while grains <= LAST {
                table[grains] = grains.ilog2() as u8 + 1;
                grains += 1;
            }
            table
        };
        let grains = (bytes / Self::GRAIN) as usize;
        Self(TABLE[if grains < LAST { grains } else { LAST }] as usize % Self::COUNT)
    }
}

// Whoever has a hole's list owns its words.
impl Words {
    #[inline(always)]
    fn hole(self, at: Addr) -> Span {
        Span::new(at, ARRAY_PREFIX + self.array_len(at))
    }

    #[inline(always)]
    fn next_hole(self, at: Addr) -> Addr {
        Addr(self.offset(ARRAY_PREFIX).read(at))
    }

    #[inline(always)]
    fn link_hole(self, at: Addr, next: Addr) {
        self.offset(ARRAY_PREFIX).write(at, next.0);
    }
}

/// First in, first out, so that the low addresses, which are swept first, are also filled first.
/// The last hole's link is not kept up.
#[derive(Clone, Copy, Default)]
struct List {
    first: Addr,
    last: Addr,
}

impl List {
    #[inline(always)]
    fn append(&mut self, words: Words, other: Self) {
        match self.first {
            Addr::NULL => self.first = other.first,
            _ => words.link_hole(self.last, other.first),
        }
        self.last = other.last;
    }

    /// Drops the holes up to and including `hole`.
    fn drop_through(&mut self, words: Words, hole: Addr) {
        self.first = if hole == self.last { Addr::NULL } else { words.next_hole(hole) };
    }
}

/// A list of small holes that one mutator has taken out of the pool, to cut a batch off it.
pub struct Loan {
    class: usize,
    list: List,
}

impl Loan {
    /// Moves holes of about `ration` bytes to the empty list of `stock`, and counts their bytes.
    #[inline(always)]
    pub fn cut(&mut self, words: Words, stock: &HoleStock, ration: u32) -> u32 {
        let (mut last, mut bytes) = (self.list.first, 0);
        loop {
            bytes += words.hole(last).bytes();
            if last == self.list.last || bytes >= ration {
                break;
            }
            last = words.next_hole(last);
        }
        stock.0[self.class % Class::SMALL].set(self.list.first);
        self.list.drop_through(words, last);
        words.link_hole(last, Addr::NULL);
        bytes
    }
}

#[derive(Default)]
pub struct Holes {
    lists: [List; Class::COUNT],
    pub bytes: u32,
}

impl Holes {
    /// Makes `hole` a filler, and lists it. It has at least [`MIN_HOLE`] bytes.
    #[inline(always)]
    pub fn add(&mut self, words: Words, hole: Span) {
        words.write_filler(hole);
        let one = List { first: hole.start, last: hole.start };
        self.lists[Class::of(hole.bytes()).0].append(words, one);
        self.bytes += hole.bytes();
    }

    pub fn for_each(&self, words: Words, visit: &mut dyn FnMut(Addr)) {
        for mut list in self.lists {
            while let Some(hole) = list.first.non_null() {
                visit(hole);
                list.drop_through(words, hole);
            }
        }
    }

    /// Moves all of `other`'s holes here.
    pub fn absorb(&mut self, words: Words, other: &mut Self) {
        for (list, other) in self.lists.iter_mut().zip(&mut other.lists) {
            if other.first != Addr::NULL {
                list.append(words, core::mem::take(other));
            }
        }
        self.bytes += core::mem::take(&mut other.bytes);
    }

    /// The first hole of the smallest class that has at least `bytes` there.
    pub fn take(&mut self, words: Words, bytes: u32) -> Option<Span> {
        for class in Class::of(bytes).0..Class::COUNT {
            let list = &mut self.lists[class];
            let Some(hole) = list.first.non_null().map(|at| words.hole(at)) else { continue };
            list.drop_through(words, hole.start);
            if hole.bytes() >= bytes {
                self.bytes -= hole.bytes();
                return Some(hole);
            }
            // To the back with it, or it would hide the others of its class.
            list.append(words, List { first: hole.start, last: hole.start });
        }
        None
    }

    /// Takes out the lowest list of small holes that may suit `bytes`, and that `stock` lacks.
    pub fn lend(&mut self, stock: &HoleStock, bytes: u32) -> Option<Loan> {
        let class = (Class::of(bytes).0..Class::SMALL).find(|&class| {
            self.lists[class].first != Addr::NULL && stock.0[class].get() == Addr::NULL
        })?;
        Some(Loan { class, list: core::mem::take(&mut self.lists[class]) })
    }

    /// Puts the rest of a loan back in front, once `taken` bytes are cut off it.
    pub fn take_back(&mut self, words: Words, Loan { class, list }: Loan, taken: u32) {
        self.bytes -= taken;
        if list.first != Addr::NULL {
            let newer = core::mem::replace(&mut self.lists[class % Class::COUNT], list);
            if newer.first != Addr::NULL {
                self.lists[class % Class::COUNT].append(words, newer);
            }
        }
    }
}

/// The small holes that one mutator has to itself: a stack for each class.
#[derive(Default)]
pub struct HoleStock([Solo<Addr>; Class::SMALL]);

impl HoleStock {
    /// [`take`](Self::take), if the first hole that it would try is large enough.
    #[inline(always)]
    pub fn take_first(&self, words: Words, bytes: u32) -> Option<Span> {
        let lists = self.0.get(Class::of(bytes).0..)?;
        let list = lists.iter().find(|list| list.get() != Addr::NULL)?;
        let hole = words.hole(list.get());
        (hole.bytes() >= bytes).then(|| {
            list.set(words.next_hole(hole.start));
            words.prefetch(list.get());
            hole
        })
    }

    #[inline(always)]
    pub fn take(&self, words: Words, bytes: u32) -> Option<Span> {
        let class = Class::of(bytes).0;
        loop {
            if let Some(hole) = self.take_first(words, bytes) {
                return Some(hole);
            }
            // It suits every object of the class below, and there it hides no larger hole.
            let list = self.0.get(class)?;
            let unfit = list.get().non_null()?;
            list.set(words.next_hole(unfit));
            self.push(words, class.wrapping_sub(1), unfit);
        }
    }

    /// Keeps a filler of at least [`MIN_HOLE`] bytes.
    #[inline(always)]
    pub fn add(&self, words: Words, hole: Span) {
        self.push(words, Class::of(hole.bytes()).0, hole.start);
    }

    #[inline(always)]
    fn push(&self, words: Words, class: usize, hole: Addr) {
        if let Some(list) = self.0.get(class) {
            words.link_hole(hole, list.replace(hole));
        }
    }

    pub fn for_each(&self, words: Words, visit: &mut dyn FnMut(Addr)) {
        for list in &self.0 {
            core::iter::successors(list.get().non_null(), |&hole| words.next_hole(hole).non_null())
                .for_each(&mut *visit);
        }
    }

    /// Leaves its holes for the next sweep to find again.
    pub fn forget(&self) {
        self.0.iter().for_each(|list| list.set(Addr::NULL));
    }
}
