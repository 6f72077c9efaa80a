//! Places in the heap, and what a slot can hold.

use core::ops::{Add, Sub};

/// Bytes in a header, a slot or a length.
pub const WORD: u32 = 4;

/// A byte offset into the heap. The first region starts one region above zero, so zero is null.
///
/// Holding one that came from a live slot, a root or a walk proves that it lies in a used region;
/// the tables that it indexes rely on that.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
#[repr(transparent)]
pub struct Addr(pub u32);

impl Addr {
    pub const NULL: Self = Self(0);
    pub const MAX: Self = Self(u32::MAX);

    #[inline(always)]
    pub fn non_null(self) -> Option<Self> {
        (self != Self::NULL).then_some(self)
    }

    #[inline(always)]
    pub fn card(self) -> Card {
        Card(self.0 / Card::BYTES)
    }
}

impl Add<u32> for Addr {
    type Output = Self;

    #[inline(always)]
    fn add(self, bytes: u32) -> Self {
        Self(self.0.wrapping_add(bytes))
    }
}

impl Sub for Addr {
    type Output = u32;

    #[inline(always)]
    fn sub(self, lower: Self) -> u32 {
        self.0.wrapping_sub(lower.0)
    }
}

/// A run of words.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Span {
    pub start: Addr,
    pub end: Addr,
}

impl Span {
    #[inline(always)]
    pub fn new(start: Addr, bytes: u32) -> Self {
        Self { start, end: start + bytes }
    }

    #[inline(always)]
    pub fn is_empty(self) -> bool {
        self.start >= self.end
    }

    #[inline(always)]
    pub fn bytes(self) -> u32 {
        self.end - self.start
    }

    #[inline(always)]
    pub fn words(self) -> u32 {
        self.bytes() / WORD
    }

    /// The overlap of two spans, which may be empty.
    #[inline(always)]
    pub fn within(self, other: Self) -> Self {
        Self { start: self.start.max(other.start), end: self.end.min(other.end) }
    }

    /// The least span that holds both.
    pub fn hull(self, other: Self) -> Self {
        Self { start: self.start.min(other.start), end: self.end.max(other.end) }
    }

    /// Cuts at most `bytes` off the front.
    #[inline(always)]
    pub fn take_front(&mut self, bytes: u32) -> Self {
        let front = Self::new(self.start, bytes.min(self.bytes()));
        self.start = front.end;
        front
    }

    /// Cuts at most `bytes` off the back.
    #[inline(always)]
    pub fn take_back(&mut self, bytes: u32) -> Self {
        let back = Self { start: Addr(self.end.0 - bytes.min(self.bytes())), ..*self };
        self.end = back.start;
        back
    }

    /// Cuts the first word off a span that is not empty.
    #[inline(always)]
    pub fn take_word(&mut self) -> Addr {
        let word = self.start;
        self.start = word + WORD;
        word
    }

    #[inline(always)]
    pub fn slots(mut self) -> impl Iterator<Item = Addr> {
        core::iter::from_fn(move || (!self.is_empty()).then(|| self.take_word()))
    }
}

/// The index of a 128-byte stretch of the heap.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Card(pub u32);

impl Card {
    pub const BYTES: u32 = 128;

    #[inline(always)]
    pub fn span(self) -> Span {
        Span::new(Addr(self.0 * Self::BYTES), Self::BYTES)
    }
}

/// The index of a region, from 1. Region 0 is where null points, and holds nothing.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct RegionId(pub u32);

impl RegionId {
    pub const FIRST: Self = Self(1);

    pub fn next(self) -> Self {
        Self(self.0 + 1)
    }
}

/// The contents of a slot. Low bits `00`: null or an object; `x1`: an integer; `10`: a constant.
/// `Words::reference` and `Words::referent` convert between an object's word and its [`Addr`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Word(pub u32);

impl Word {
    pub const NULL: Self = Self(0);
    pub const INT_TAG: u32 = 0b01;
    pub const CONSTANT_TAG: u32 = 0b10;

    /// Whether it is null or an object.
    #[inline(always)]
    pub fn is_untagged(self) -> bool {
        self.0 & (Self::INT_TAG | Self::CONSTANT_TAG) == 0
    }

    #[inline(always)]
    pub fn is_object(self) -> bool {
        self != Self::NULL && self.is_untagged()
    }
}
