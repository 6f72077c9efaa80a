//! Strings that never change.

use super::vector::Vector;
use crate::api::{
    error::Error,
    heap::mutator::Mutator,
    objects::{
        array::Array,
        gc::Gc,
        handle::Ref,
        opaque::{opaque, open},
        pieces::Unwritten,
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
pub struct Str(Unwritten<u8>);

opaque!(impl[] Str => Array<u8>);

impl<'m> Gc<'m, Str> {
    /// The text, until the mutator's next chance to collect.
    #[inline]
    pub fn as_str(self) -> &'m str {
        // SAFETY: whoever calls `alloc_text` gives the string away only once it is UTF-8.
        unsafe { core::str::from_utf8_unchecked(self.bytes()) }
    }

    fn bytes(self) -> &'m [u8] {
        let cells = open(self).cells();
        // SAFETY: only the maker of a string writes them, and they stay while the mutator is borrowed.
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
    /// A string of `len` bytes, for the caller to write before it reads any. Unless it makes them
    /// all UTF-8, it drops the string.
    fn alloc_text(&mut self, len: usize) -> Result<Ref<Str>, Error> {
        self.alloc(Str(Unwritten::new((), len)))
    }

    /// Copies `bytes` into a new string, from `start` on.
    fn write_text(&mut self, text: &Ref<Str>, start: usize, bytes: &[u8]) {
        self.in_pieces::<u8>(0..bytes.len(), |m, piece| {
            open(text.get(m)).write(start + piece.start, &bytes[piece]);
        });
    }

    /// The same from a range of another string.
    fn copy_text(&mut self, text: &Ref<Str>, start: usize, source: &Ref<Str>, range: Range<usize>) {
        self.in_pieces::<u8>(range.clone(), |m, piece| {
            let start = start + (piece.start - range.start);
            open(text.get(m)).write(start, &source.get(m).bytes()[piece]);
        });
    }

    /// A copy of `text`.
    pub fn alloc_str(&mut self, text: &str) -> Result<Ref<Str>, Error> {
        let copy = self.alloc_text(text.len())?;
        self.write_text(&copy, 0, text.as_bytes());
        Ok(copy)
    }

    /// The `parts`, with `separator` between each two.
    pub fn join(&mut self, parts: &[&Ref<Str>], separator: &str) -> Result<Ref<Str>, Error> {
        let separators = separator.len().saturating_mul(parts.len().saturating_sub(1));
        let lengths = parts.iter().map(|part| part.get(self).bytes().len());
        let (whole, mut end) =
            (self.alloc_text(lengths.fold(separators, usize::saturating_add))?, 0);
        for (index, part) in parts.iter().enumerate() {
            if index > 0 {
                self.write_text(&whole, end, separator.as_bytes());
                end += separator.len();
            }
            let len = part.get(self).bytes().len();
            self.copy_text(&whole, end, part, 0..len);
            end += len;
            self.poll();
        }
        Ok(whole)
    }

    /// A copy of a range of bytes. Panics, as slicing a `str` does, unless that is whole
    /// characters.
    #[track_caller]
    pub fn substring(&mut self, text: &Ref<Str>, range: Range<usize>) -> Result<Ref<Str>, Error> {
        let copy = self.alloc_text(text.get(self).as_str()[range.clone()].len())?;
        self.copy_text(&copy, 0, text, range);
        Ok(copy)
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
        self.append(m, count, |m, added, piece| {
            self.get(m).write_in_turn(added, &text.get(m).bytes()[piece]);
        })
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
        let text = loop {
            let len = self.get(m).len();
            let (text, mut is_whole) = (m.alloc_text(len)?, true);
            // Another thread may shorten the vector meanwhile.
            m.in_pieces::<u8>(0..len, |m, piece| {
                is_whole &= self.get(m).copy_to(open(text.get(m)), piece);
            });
            if is_whole {
                break text;
            }
        };
        let (len, mut checked) = (text.get(m).bytes().len(), 0);
        m.try_in_pieces::<u8, _>(0..len, |m, piece| {
            checked += match core::str::from_utf8(&text.get(m).bytes()[checked..piece.end]) {
                Ok(valid) => valid.len(),
                // The piece ends inside a character, which the next one completes.
                Err(error) if error.error_len().is_none() && piece.end < len => error.valid_up_to(),
                Err(_) => return Err(Error::NotUtf8),
            };
            Ok(())
        })?;
        Ok(text)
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
