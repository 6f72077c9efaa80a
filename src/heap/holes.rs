//! Holes: free space between old objects, in lists by size. A hole may cross region borders.
//!
//! A hole is a filler whose third word links to the next, so walks step over it like any other.
//! Small objects take the smallest holes first, which leaves the large ones whole.

use super::{
    addr::{Addr, Span, WORD},
    shape::ARRAY_PREFIX,
    words::Words,
};
use crate::base::sync::ThreadCell;

/// The smallest hole that is listed. A smaller one has no room for its link, and stays unused until
/// a neighbour dies.
pub const MIN_HOLE: u32 = ARRAY_PREFIX + WORD;
/// An object below this size is *small*, and shares a buffer with those allocated after it.
pub const SMALL_OBJECT: u32 = 256;

/// A size class. Class 0 is below 16 bytes, each other one spans a doubling, and the last is open.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Class(usize);

impl Class {
    /// Holes are seldom longer than a few regions, and a small machine has small regions.
    const COUNT: usize = if usize::BITS > 32 { 20 } else { 9 };
    /// Holes of the classes below this are handed to mutators in batches, so that each costs no
    /// lock.
    const BATCHED: usize = 7;
    const GRAIN: u32 = 16;

    #[inline(always)]
    const fn of(bytes: u32) -> Self {
        // A small core has no instruction for a logarithm.
        const fn small(bytes: u32) -> usize {
            const TABLE: &[u8; 16] = &[0, 1, 2, 2, 3, 3, 3, 3, 4, 4, 4, 4, 4, 4, 4, 4];
            // The mask shows the compiler that the class is in range.
            TABLE[(bytes / Class::GRAIN) as usize] as usize & 7
        }
        let class = match bytes {
            _ if usize::BITS > 32 => ((bytes / (Self::GRAIN / 2)) | 1).ilog2() as usize,
            ..256 => return Self(small(bytes)),
            256..4096 => small(bytes / 16) + 4,
            _ => Self::COUNT,
        };
        Self(if class < Self::COUNT { class } else { Self::COUNT - 1 })
    }

    pub fn least_bytes(self) -> u32 {
        match self.0 {
            0 => MIN_HOLE,
            Self::COUNT.. => u32::MAX,
            class => (Self::GRAIN / 2) << class,
        }
    }

    /// The lowest class in which every hole has `bytes`.
    pub fn sure_to_fit(bytes: u32) -> Self {
        Self(if bytes <= MIN_HOLE { 0 } else { Self::of(bytes - 1).0 + 1 })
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

/// A list of holes. The sweep appends, so that low addresses are filled first. The last hole's link
/// is not valid.
#[derive(Clone, Copy, Default)]
struct List {
    first: Addr,
    last: Addr,
    bytes: u32,
}

impl List {
    #[inline(always)]
    fn of(hole: Span) -> Self {
        Self { first: hole.start, last: hole.start, bytes: hole.bytes() }
    }

    /// `other` is not empty.
    #[inline(always)]
    fn append(&mut self, words: Words, other: Self) {
        match self.bytes {
            0 => self.first = other.first,
            _ => words.link_hole(self.last, other.first),
        }
        (self.last, self.bytes) = (other.last, self.bytes + other.bytes);
    }

    /// `other` is not empty.
    #[inline(always)]
    fn prepend(&mut self, words: Words, other: Self) {
        match self.bytes {
            0 => self.last = other.last,
            _ => words.link_hole(other.last, self.first),
        }
        (self.first, self.bytes) = (other.first, self.bytes + other.bytes);
    }

    #[inline(always)]
    fn pop(&mut self, words: Words) -> Option<Span> {
        let hole = (self.bytes > 0).then(|| words.hole(self.first))?;
        (self.first, self.bytes) = (words.next_hole(hole.start), self.bytes - hole.bytes());
        Some(hole)
    }
}

/// A list that one mutator has taken out of the pool, to cut a batch off it.
pub struct Loan {
    class: usize,
    list: List,
}

impl Loan {
    /// Moves holes of about `tlab_size` bytes to the empty list of `stock`, and counts their bytes.
    #[inline(always)]
    pub fn cut(&mut self, words: Words, stock: &HoleStock, tlab_size: u32) -> u32 {
        let List { first, mut last, bytes } = self.list;
        let mut rest = List::default();
        if bytes > tlab_size {
            rest = self.list;
            while rest.bytes > bytes - tlab_size
                && let Some(hole) = rest.pop(words)
            {
                last = hole.start;
            }
        }
        words.link_hole(last, Addr::NULL);
        stock.stacks[self.class.min(Class::BATCHED - 1)].set(first);
        self.list = rest;
        bytes - rest.bytes
    }
}

#[derive(Default)]
pub struct Holes([List; Class::COUNT]);

impl Holes {
    /// The bytes of the holes of class `least` and above.
    #[inline(always)]
    pub fn bytes(&self, least: Class) -> u32 {
        self.0.get(least.0..).unwrap_or_default().iter().map(|list| list.bytes).sum()
    }

    /// Makes `hole` a filler, and lists it if it has room for a link.
    #[inline(always)]
    pub fn add(&mut self, words: Words, hole: Span) {
        if let Some(list) = self.list_for(words, hole) {
            list.append(words, List::of(hole));
        }
    }

    /// [`add`](Self::add) for what is left of a hole. It goes to the front of its list, so that it
    /// is used next and other holes stay whole.
    #[inline(always)]
    pub fn add_rest(&mut self, words: Words, hole: Span) {
        if let Some(list) = self.list_for(words, hole) {
            list.prepend(words, List::of(hole));
        }
    }

    #[inline(always)]
    fn list_for(&mut self, words: Words, hole: Span) -> Option<&mut List> {
        if hole.bytes() < MIN_HOLE {
            words.write_dead_space(hole);
            return None;
        }
        words.write_filler(hole);
        Some(&mut self.0[Class::of(hole.bytes()).0])
    }

    pub fn for_each(&self, words: Words, visit: &mut dyn FnMut(Addr)) {
        for mut list in self.0 {
            core::iter::from_fn(|| list.pop(words)).for_each(|hole| visit(hole.start));
        }
    }

    /// Moves all of `other`'s holes here.
    pub fn absorb(&mut self, words: Words, other: &mut Self) {
        for (list, other) in self.0.iter_mut().zip(&mut other.0) {
            if other.bytes > 0 {
                list.append(words, *other);
                other.bytes = 0;
            }
        }
    }

    /// The first hole of the smallest class that has at least `bytes` there.
    #[inline(always)]
    pub fn take(&mut self, words: Words, bytes: u32) -> Option<Span> {
        for list in &mut self.0[Class::of(bytes).0..] {
            match list.pop(words) {
                // Move a hole that is too small to the back, or it would hide the others of its
                // class.
                Some(hole) if hole.bytes() < bytes => list.append(words, List::of(hole)),
                None => {}
                hole => return hole,
            }
        }
        None
    }

    /// Takes out the list of the lowest class that may fit `bytes` and of which `stock` has no
    /// holes. Only classes whose holes are smaller than `tlab_size` are lent.
    #[inline(always)]
    pub fn lend(&mut self, stock: &HoleStock, bytes: u32, tlab_size: u32) -> Option<Loan> {
        let class = (Class::of(bytes).0..Class::of(tlab_size).0.min(Class::BATCHED))
            .find(|&class| self.0[class].bytes > 0 && stock.stacks[class].get() == Addr::NULL)?;
        Some(Loan { class, list: core::mem::take(&mut self.0[class]) })
    }

    /// Puts the rest of a loan back in front.
    #[inline(always)]
    pub fn take_back(&mut self, words: Words, Loan { class, list }: Loan) {
        if list.bytes > 0 {
            self.0[class.min(Class::BATCHED)].prepend(words, list);
        }
    }
}

/// The holes that one mutator has to itself.
#[derive(Default)]
pub struct HoleStock {
    /// A stack for each class, and an empty one that makes their number a power of two.
    stacks: [ThreadCell<Addr>; Class::BATCHED + 1],
    /// For each size of small object, the stack that the last one took its hole from.
    likely: [ThreadCell<u8>; (SMALL_OBJECT / Class::GRAIN) as usize],
}

impl HoleStock {
    #[inline(always)]
    fn likely(&self, bytes: u32) -> &ThreadCell<u8> {
        &self.likely[(bytes % SMALL_OBJECT / Class::GRAIN) as usize]
    }

    /// The fast path of [`take`](Self::take): tries only the stack that was last used for this
    /// size.
    #[inline(always)]
    pub fn take_likely(&self, words: Words, bytes: u32) -> Option<Span> {
        let stack = &self.stacks[usize::from(self.likely(bytes).get()) % self.stacks.len()];
        let hole = words.hole(stack.get().non_null()?);
        (hole.bytes() >= bytes).then(|| {
            stack.set(words.next_hole(hole.start));
            words.prefetch(stack.get());
            hole
        })
    }

    /// One of the smallest holes that fit a small object.
    #[inline(always)]
    pub fn take(&self, words: Words, bytes: u32) -> Option<Span> {
        let mut class = Class::of(bytes).0;
        loop {
            let stack = self.stacks.get(class)?;
            let Some(hole) = stack.get().non_null().map(|at| words.hole(at)) else {
                class += 1;
                continue;
            };
            stack.set(words.next_hole(hole.start));
            if hole.bytes() >= bytes {
                self.likely(bytes).set(class as u8);
                return Some(hole);
            }
            // Move a hole that is too small down a class. It fits every object there, and hides no
            // larger hole.
            self.push(words, class.wrapping_sub(1), hole.start);
        }
    }

    /// Keeps a filler of at least [`MIN_HOLE`] bytes.
    #[inline(always)]
    pub fn add(&self, words: Words, hole: Span) {
        self.push(words, Class::of(hole.bytes()).0.min(Class::BATCHED - 1), hole.start);
    }

    #[inline(always)]
    fn push(&self, words: Words, class: usize, hole: Addr) {
        if let Some(list) = self.stacks.get(class) {
            words.link_hole(hole, list.replace(hole));
        }
    }

    pub fn for_each(&self, words: Words, visit: &mut dyn FnMut(Addr)) {
        for list in &self.stacks {
            core::iter::successors(list.get().non_null(), |&hole| words.next_hole(hole).non_null())
                .for_each(&mut *visit);
        }
    }

    /// Drops these holes. The next sweep finds them again.
    pub fn forget(&self) {
        self.stacks.iter().for_each(|list| list.set(Addr::NULL));
    }
}
