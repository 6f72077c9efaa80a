//! Object headers, and reading an object's extent from one.

use super::{
    addr::{Addr, Span, WORD},
    shape::{ARRAY_PREFIX, FILLER, FILLER_WORD, Form, Near, Reach, Shape},
    words::Words,
};

/// An object's first word.
///
/// ```text
/// shape:26  age:4  00   plain
/// shape:26  age:4  10   hashed: the hash follows from the address
/// shape:26  age:4  11   hashed, then moved: the hash is in an extra last word
/// address:30       01   forwarded, in a pause; or a gap, which ends at that address
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Header(pub u32);

impl Header {
    const TAG: u32 = 0b11;
    const FORWARDED: u32 = 0b01;
    const HASHED: u32 = 0b10;
    const HASH_STORED: u32 = 0b11;
    const AGE_SHIFT: u32 = 2;
    const AGE: u32 = 0b1111 << Self::AGE_SHIFT;
    /// The one age that no object reaches marks those that could not be copied.
    const FAILED_AGE: u32 = 15;

    #[inline(always)]
    pub fn new(shape: &'static Shape) -> Option<Self> {
        Self::within(Reach::get(), shape)
    }

    #[inline(always)]
    pub fn within(reach: Reach, shape: &'static Shape) -> Option<Self> {
        reach.near(shape).map(|near| Self(near.0))
    }

    #[inline(always)]
    pub fn forwarding(to: Addr) -> Self {
        Self(to.0 | Self::FORWARDED)
    }

    #[inline(always)]
    pub fn forwardee(self) -> Option<Addr> {
        (self.0 & Self::TAG == Self::FORWARDED).then_some(Addr(self.0 ^ Self::FORWARDED))
    }

    /// The first word of a *gap*: dead space in a heap that is swept.
    #[inline(always)]
    pub fn gap(end: Addr) -> Self {
        Self::forwarding(end)
    }

    pub fn end_of_gap(self) -> Option<Addr> {
        self.forwardee()
    }

    #[inline(always)]
    pub fn end_of_known_gap(self) -> Addr {
        debug_assert!(self.end_of_gap().is_some());
        Addr(self.0.wrapping_sub(Self::FORWARDED))
    }

    #[inline(always)]
    pub fn shape(self) -> &'static Shape {
        debug_assert!(self.forwardee().is_none());
        // SAFETY: a header that is not forwarded came from `new`, and only its low bits change.
        unsafe { self.near_shape().get() }
    }

    #[inline(always)]
    pub fn near_shape(self) -> Near {
        Near(self.0 & !(Self::AGE | Self::TAG))
    }

    /// Its age and its hash bits stay.
    pub fn with_shape_of(self, other: Self) -> Self {
        Self(other.near_shape().0 | self.0 & (Self::AGE | Self::TAG))
    }

    /// Pauses survived in survivor regions: 0 both in eden and after the first copy.
    #[inline(always)]
    pub fn age(self) -> u32 {
        (self.0 & Self::AGE) >> Self::AGE_SHIFT
    }

    #[inline(always)]
    pub fn with_age(self, age: u32) -> Self {
        Self(self.0 & !Self::AGE | age << Self::AGE_SHIFT)
    }

    /// A young object is promoted before this can overflow.
    #[inline(always)]
    pub fn older_if(self, has_aged: bool) -> Self {
        Self(self.0 + (u32::from(has_aged) << Self::AGE_SHIFT))
    }

    #[inline(always)]
    pub fn with_failed_evacuation(self) -> Self {
        self.with_age(Self::FAILED_AGE)
    }

    #[inline(always)]
    pub fn has_failed_evacuation(self) -> bool {
        self.age() == Self::FAILED_AGE
    }

    /// Whether ephemerons may be waiting for this old object. It has no other use for its age bits,
    /// so any non-zero age says so.
    #[inline(always)]
    pub fn is_awaited(self) -> bool {
        self.0 & Self::AGE != 0
    }

    /// The shape, unless the object has an age or a hash.
    #[inline(always)]
    pub fn shape_if_plain(self) -> Option<&'static Shape> {
        // SAFETY: as in `shape`.
        (self.0 & (Self::AGE | Self::TAG) == 0).then(|| unsafe { Near(self.0).get() })
    }

    /// Whether it has a hash, stored or not.
    #[inline(always)]
    pub fn is_hashed(self) -> bool {
        self.0 & Self::HASHED != 0
    }

    #[inline(always)]
    pub fn stores_hash(self) -> bool {
        self.0 & Self::TAG == Self::HASH_STORED
    }

    pub fn hashed(self) -> Self {
        Self(self.0 | Self::HASHED)
    }

    pub fn with_stored_hash(self) -> Self {
        Self(self.0 | Self::HASH_STORED)
    }
}

/// Set in a stored hash if the object's last move added the word. The space that a forwarded
/// object left can be measured only from its copy.
pub const HASH_JUST_ADDED: u32 = 1 << 31;

/// An object, decoded.
#[derive(Clone, Copy)]
pub struct Object {
    pub at: Addr,
    pub header: Header,
    pub form: Form,
    pub bytes: u32,
    pub slots: Span,
}

impl Object {
    #[inline(always)]
    pub fn end(&self) -> Addr {
        self.at + self.bytes
    }

    #[inline(always)]
    pub fn span(&self) -> Span {
        Span::new(self.at, self.bytes)
    }

    /// The object's size after a move, which may add a word to store its hash.
    #[inline(always)]
    pub fn moved_bytes(&self) -> u32 {
        if self.header.is_hashed() && !self.header.stores_hash() {
            core::hint::cold_path();
            return self.bytes + WORD;
        }
        self.bytes
    }

    /// Where a stored hash is.
    pub fn last_word(&self) -> Addr {
        self.at + (self.bytes - WORD)
    }
}

impl Words {
    #[inline(always)]
    pub fn header(self, at: Addr) -> Header {
        Header(self.read(at))
    }

    #[inline(always)]
    pub fn array_len(self, at: Addr) -> u32 {
        self.offset(WORD).read(at)
    }

    /// The same for a running mutator. The compiler may reuse it for several bounds checks.
    #[inline(always)]
    pub fn live_array_len(self, at: Addr) -> u32 {
        if cfg!(loom) {
            return self.array_len(at);
        }
        // SAFETY: it is an aligned word of a region. From the array's publication on, only a pause
        // writes it, or `shrink`, whose caller promises that no other mutator is using the array.
        unsafe { self.offset(WORD).ptr(at).cast::<u32>().read() }
    }

    /// Decodes the object at `at`, for the loops that run once an object.
    #[inline]
    pub fn decode(self, at: Addr, header: Header) -> Object {
        self.decode_as(at, header, header.shape().form)
    }

    /// The same for a caller that knows the object's `form`.
    #[inline(always)]
    pub fn decode_as(self, at: Addr, header: Header, form: Form) -> Object {
        let shape = header.shape();
        let (mut bytes, mut slots_end) = (shape.fixed, shape.slots_end);
        // The commonest forms are tested first, which a `match` would not ensure.
        if form > Form::Reference {
            if form == Form::Data {
                bytes = shape.data_array_bytes(self.array_len(at));
            } else {
                core::hint::cold_path();
                let (tail, whole) = shape.measure(self.array_len(at));
                (slots_end, bytes) = (slots_end.wrapping_add(tail), whole);
            }
        }
        if header.is_hashed() {
            core::hint::cold_path();
            bytes = bytes.wrapping_add(if header.stores_hash() { WORD } else { 0 });
        }
        let slots = Span { start: at + shape.slots_start, end: at + slots_end };
        Object { at, header, form, bytes, slots }
    }

    /// Decodes the object at `at`, for everything else: one copy of the code serves them all.
    #[inline(never)]
    pub fn object_with(self, at: Addr, header: Header) -> Object {
        self.decode(at, header)
    }

    pub fn object(self, at: Addr) -> Object {
        self.object_with(at, self.header(at))
    }

    /// Turns `span` into a *filler*: a dead object that any walk can step over.
    #[inline(never)]
    pub fn fill_dead(self, span: Span) {
        match span.bytes() {
            0 => {}
            WORD => self.write_own_header(span.start, &FILLER_WORD),
            bytes => {
                self.offset(WORD).write(span.start, bytes - ARRAY_PREFIX);
                self.write_own_header(span.start, &FILLER);
            }
        }
    }

    #[inline(always)]
    pub fn write_own_header(self, at: Addr, shape: &'static Shape) {
        // `Header::new` cannot fail here: this crate's own statics are always within reach.
        self.write(at, Header::new(shape).map_or(0, |header| header.0));
    }
}
