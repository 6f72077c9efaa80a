//! Strings that never change.

use super::{trie::Trie, vector::Vector};
use crate::api::{
    error::Error,
    heap::mutator::Mutator,
    objects::{
        array::Array,
        gc::Gc,
        handle::Ref,
        opaque::{opaque, open, open_ref},
    },
};
use core::{fmt, ops::Range};

/// A string in UTF-8. It never changes, so it can be borrowed as a `&str`, to compare, hash or
/// print. To build one piece by piece, use a [`Vector<u8>`].
///
/// It takes eight bytes, and its own rounded up to four. [`Mutator::alloc_str`], [`Mutator::join`],
/// [`Mutator::substring`] and [`Mutator::format`] make one. As for any object, `==` on two
/// `Gc<Str>` asks whether they are the same one: to compare text, use [`Gc::as_str`].
///
/// ```
/// # let heap = g1gc_std::heap(&g1gc::Config::new().max_heap(1 << 16))?;
/// # let mut m = heap.attach()?;
/// let name = m.alloc_str("wörld")?;
/// let count = m.format(format_args!("{:03}", 7))?;
/// let both = m.join(&[&name, &count], "-")?;
/// assert_eq!(both.get(&m).as_str(), "wörld-007");
/// assert_eq!(m.substring(&both, 0..3)?.get(&m).as_str(), "wö");
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug)]
pub struct Str(Array<u8>);

opaque!(impl[] Str => Array<u8>);

impl<'m> Gc<'m, Str> {
    /// The text, until the mutator's next chance to collect.
    #[inline]
    pub fn as_str(self) -> &'m str {
        // SAFETY: `alloc_text` has checked it, or its caller.
        unsafe { core::str::from_utf8_unchecked(self.bytes()) }
    }

    fn bytes(self) -> &'m [u8] {
        let cells = open(self).cells();
        // SAFETY: only `alloc_text` writes them, and they stay while the mutator is borrowed.
        unsafe { core::slice::from_raw_parts(cells.as_ptr().cast(), cells.len()) }
    }
}

impl fmt::Display for Gc<'_, Str> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.as_str().fmt(f)
    }
}

/// Each of these may collect, and fails as [`alloc`](Self::alloc) does.
impl Mutator {
    /// A string of `len` bytes, which `fill` writes. Unless those are UTF-8, the caller drops it.
    fn alloc_text(
        &mut self,
        len: usize,
        fill: impl FnOnce(&Self, Gc<'_, Array<u8>>),
    ) -> Result<Ref<Str>, Error> {
        let text = self.alloc(Str(Array::new(len, 0)))?;
        fill(self, open(text.get(self)));
        Ok(text)
    }

    /// A copy of `text`.
    pub fn alloc_str(&mut self, text: &str) -> Result<Ref<Str>, Error> {
        self.alloc_text(text.len(), |_, bytes| bytes.write(0, text.as_bytes()))
    }

    /// The `parts`, with `separator` between each two.
    pub fn join(&mut self, parts: &[&Ref<Str>], separator: &str) -> Result<Ref<Str>, Error> {
        fn pieces<'a>(
            m: &'a Mutator,
            parts: &'a [&Ref<Str>],
            separator: &'a str,
        ) -> impl Iterator<Item = &'a str> {
            parts.iter().flat_map(move |part| [separator, part.get(m).as_str()]).skip(1)
        }
        let len = pieces(self, parts, separator).map(str::len).fold(0, usize::saturating_add);
        self.alloc_text(len, |m, bytes| {
            pieces(m, parts, separator).fold(0, |start, piece| {
                bytes.write(start, piece.as_bytes());
                start + piece.len()
            });
        })
    }

    /// A copy of a range of bytes. Panics, as slicing a `str` does, unless that is whole
    /// characters.
    #[track_caller]
    pub fn substring(&mut self, text: &Ref<Str>, range: Range<usize>) -> Result<Ref<Str>, Error> {
        let len = text.get(self).as_str()[range.clone()].len();
        self.alloc_text(len, |m, bytes| bytes.write(0, &text.get(m).bytes()[range]))
    }

    /// What `format!` would give, or [`Error::Format`] if a `Display` fails. For arguments that are
    /// in the heap, see [`Ref::push_str`].
    pub fn format(&mut self, arguments: fmt::Arguments<'_>) -> Result<Ref<Str>, Error> {
        let bytes = self.alloc(Vector::new())?;
        bytes.push_fmt(self, arguments)?;
        bytes.to_str(self)
    }
}

/// A vector of bytes builds strings. After an error it is as it was.
///
/// ```
/// # use g1gc::collections::Vector;
/// # let heap = g1gc_std::heap(&g1gc::Config::new().max_heap(1 << 16))?;
/// # let mut m = heap.attach()?;
/// use core::fmt::Write;
///
/// let (name, line) = (m.alloc_str("x")?, m.alloc(Vector::new())?);
/// line.push_str(&mut m, &name)?;
/// write!(line.writer(&mut m), " = {}", 1.5)?;
/// assert_eq!(line.to_str(&mut m)?.get(&m).as_str(), "x = 1.5");
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
impl Ref<Vector<u8>> {
    /// Appends a string of the heap.
    pub fn push_str(&self, m: &mut Mutator, text: &Ref<Str>) -> Result<(), Error> {
        let count = text.get(m).bytes().len();
        Trie::resize(
            open_ref(self),
            m,
            |len| len + count,
            |m, added| {
                self.get(m).write_in_turn(added, text.get(m).bytes());
            },
        )
    }

    /// Appends formatted text. A `Display` that fails by itself gives [`Error::Format`].
    pub fn push_fmt(&self, m: &mut Mutator, arguments: fmt::Arguments<'_>) -> Result<(), Error> {
        let (start, mut writer) = (self.get(m).len(), self.writer(m));
        let written = fmt::write(&mut writer, arguments).map_err(|_| Error::Format);
        writer.error.map_or(written, Err).inspect_err(|_| self.get(m).truncate(start))
    }

    /// A [`fmt::Write`] that appends to it.
    pub fn writer<'a>(&'a self, m: &'a mut Mutator) -> Writer<'a> {
        Writer { bytes: self, m, error: None }
    }

    /// A copy as a string, or [`Error::NotUtf8`].
    pub fn to_str(&self, m: &mut Mutator) -> Result<Ref<Str>, Error> {
        loop {
            // Another thread may shorten the vector while the string is allocated.
            let mut is_whole = false;
            let len = self.get(m).len();
            let text = m.alloc_text(len, |m, bytes| is_whole = self.get(m).copy_to(bytes))?;
            if is_whole {
                core::str::from_utf8(text.get(m).bytes()).map_err(|_| Error::NotUtf8)?;
                return Ok(text);
            }
        }
    }
}

/// Appends text to a vector of bytes: see [`Ref::writer`].
#[derive(Debug)]
pub struct Writer<'a> {
    bytes: &'a Ref<Vector<u8>>,
    m: &'a mut Mutator,
    error: Option<Error>,
}

impl Writer<'_> {
    /// Why a write has failed, if one has. A `fmt::Error` cannot say.
    pub fn error(&self) -> Option<Error> {
        self.error
    }
}

impl fmt::Write for Writer<'_> {
    fn write_str(&mut self, text: &str) -> fmt::Result {
        self.bytes.extend_from_slice(self.m, text.as_bytes()).map_err(|error| {
            self.error = Some(error);
            fmt::Error
        })
    }
}
