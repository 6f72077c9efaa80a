//! Holes: runs of free words, in lists by size. A hole may cross region borders.
//!
//! A hole's first word is a [gap header](Header::gap), which says where it ends, and its second
//! word links to the next hole. Whoever has a hole's list owns those words.

use crate::heap::{
    addr::{Addr, Span, WORD},
    object::Header,
    words::Words,
};

/// A shorter run has no room for a link, and stays unused until a neighbour dies.
pub const MIN_HOLE: u32 = 2 * WORD;
/// Each size class spans a doubling, and the last has no upper bound.
pub const CLASSES: usize = if usize::BITS > 32 { 24 } else { 10 };

/// The size class of a hole or an object that is `grains` times as long as the least of class 0.
#[inline(always)]
pub fn class_of(grains: u32) -> usize {
    // A small core has no instruction for a logarithm.
    const LOG: &[u8; 32] = &{
        let (mut table, mut index) = ([0; 32], 1usize);
        while index < table.len() {
            table[index] = index.ilog2() as u8;
            index += 1;
        }
        table
    };
    let class = match grains {
        _ if usize::BITS > 32 => ((grains | 1).ilog2() as usize).min(CLASSES - 1),
        ..32 => LOG[grains as usize].into(),
        32..1024 => 5 + usize::from(LOG[grains as usize / 32]),
        _ => CLASSES - 1,
    };
    // SAFETY: the table's entries are at most 4, and there are at least ten classes.
    unsafe { core::hint::assert_unchecked(class < CLASSES) };
    class
}

impl Words {
    /// Makes a span that is not empty into a gap, which walks over the heap step across.
    #[inline(always)]
    pub fn write_gap(self, span: Span) {
        self.write(span.start, Header::gap(span.end).0);
    }

    #[inline(always)]
    pub(super) fn hole(self, start: Addr) -> Span {
        Span { start, end: self.header(start).end_of_known_gap() }
    }

    #[inline(always)]
    pub(super) fn next_hole(self, hole: Addr) -> Addr {
        Addr(self.offset(WORD).read(hole))
    }

    #[inline(always)]
    pub(super) fn link_hole(self, hole: Addr, next: Addr) {
        self.offset(WORD).write(hole, next.0);
    }
}

/// A queue of holes. The last one's link is not valid.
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

    #[inline(always)]
    fn pop(&mut self, words: Words) -> Option<Span> {
        let hole = (self.bytes > 0).then(|| words.hole(self.first))?;
        (self.first, self.bytes) = (words.next_hole(hole.start), self.bytes - hole.bytes());
        Some(hole)
    }
}

/// A list for each size class.
#[derive(Clone, Default)]
pub struct Holes {
    lists: [List; CLASSES],
    /// The holes of class 0 have at least `1 << shift` bytes. Shorter runs are not listed.
    shift: u32,
}

impl Holes {
    /// `least` is a power of two, and at least [`MIN_HOLE`].
    #[inline(never)]
    pub fn new(least: u32) -> Self {
        Self { shift: least.trailing_zeros(), ..Self::default() }
    }

    /// [`new`](Self::new), in place.
    pub fn clear(&mut self, least: u32) {
        self.lists.iter_mut().for_each(|list| list.bytes = 0);
        self.shift = least.trailing_zeros();
    }

    #[inline(always)]
    pub fn class(&self, bytes: u32) -> usize {
        class_of(bytes >> self.shift)
    }

    /// The least size of a class.
    pub fn least(&self, class: usize) -> u32 {
        1 << self.shift << class
    }

    pub fn sizes(&self) -> [u32; CLASSES] {
        core::array::from_fn(|class| self.lists[class].bytes)
    }

    /// A function that makes a run a gap, and lists it if it is long enough.
    #[inline(always)]
    pub fn adder(&mut self, words: Words) -> impl FnMut(Span) {
        let (lists, shift) = (&mut self.lists, self.shift);
        move |run| {
            words.write_gap(run);
            if let grains @ 1.. = run.bytes() >> shift {
                lists[class_of(grains)].append(words, List::of(run));
            }
        }
    }

    /// Lists a run, which may be empty, as the next of its class to be used, so
    /// that other holes stay whole. Gives the bytes that it has listed.
    #[inline]
    pub fn put_back(&mut self, words: Words, run: Span) -> u32 {
        if !run.is_empty() {
            words.write_gap(run);
        }
        let grains @ 1.. = run.bytes() >> self.shift else { return 0 };
        let list = &mut self.lists[class_of(grains)];
        words.link_hole(run.start, list.first);
        let last = if list.bytes == 0 { run.start } else { list.last };
        *list = List { first: run.start, last, bytes: list.bytes + run.bytes() };
        run.bytes()
    }

    /// Moves all of `other`'s holes here, and counts their bytes.
    pub fn absorb(&mut self, words: Words, other: &mut Self) -> u32 {
        let mut bytes = 0;
        for (list, other) in self.lists.iter_mut().zip(&mut other.lists) {
            if other.bytes > 0 {
                list.append(words, *other);
                bytes += core::mem::take(&mut other.bytes);
            }
        }
        bytes
    }

    /// A hole for an object of `bytes`, from the lowest class that has one. It looks at up to
    /// `tries` holes of the object's own class, which may be too small.
    #[inline]
    pub fn take(&mut self, words: Words, bytes: u32, tries: u32) -> Option<Span> {
        let class = self.class(bytes);
        let (own, larger) = self.lists[class..].split_first_mut()?;
        let last = own.last;
        for _ in 0..tries {
            let Some(hole) = own.pop(words) else { break };
            if hole.bytes() >= bytes {
                return Some(hole);
            }
            // At the front, this hole would hide the others of its class.
            own.append(words, List::of(hole));
            if hole.start == last {
                break;
            }
        }
        larger.iter_mut().find_map(|list| list.pop(words))
    }

    /// A hole of the highest class.
    pub fn take_largest(&mut self, words: Words) -> Option<Span> {
        self.lists.iter_mut().rev().find_map(|list| list.pop(words))
    }

    /// The longest of the first `most` holes of the highest class.
    pub fn longest(&self, words: Words, most: u32) -> u32 {
        let mut list = self.lists.iter().copied().rfind(|list| list.bytes > 0).unwrap_or_default();
        (0..most).map_while(|_| list.pop(words)).map(Span::bytes).fold(0, u32::max)
    }

    /// About how many objects of `bytes` fit. It looks at `most` holes, and guesses at the rest.
    pub fn places(&self, words: Words, bytes: u32, mut most: u32) -> u32 {
        let mut places = 0;
        for mut list in self.lists[self.class(bytes)..].iter().rev().copied() {
            while most > 0
                && let Some(hole) = list.pop(words)
            {
                (places, most) = (places + hole.bytes() / bytes.max(1), most - 1);
            }
            places += if list.bytes > 0 { list.bytes / 2 / bytes.max(1) } else { 0 };
        }
        places
    }

    /// Cuts about `bytes` of holes off a class, as a chain that ends in null, and counts them.
    #[inline(always)]
    pub(super) fn cut(&mut self, words: Words, class: usize, bytes: u32) -> Option<(Addr, u32)> {
        let list = self.lists.get_mut(class).filter(|list| list.bytes > 0)?;
        let (first, before) = (list.first, list.bytes);
        let (mut last, mut next, mut left) = (list.last, first, 0);
        if before > bytes {
            left = before;
            while left > before - bytes {
                (last, left) = (next, left - words.hole(next).bytes());
                next = words.next_hole(last);
            }
        }
        words.link_hole(last, Addr::NULL);
        (list.first, list.bytes) = (next, left);
        Some((first, before - left))
    }

    pub fn for_each(&self, words: Words, visit: &mut dyn FnMut(Span)) {
        for mut list in self.lists {
            core::iter::from_fn(|| list.pop(words)).for_each(&mut *visit);
        }
    }
}
