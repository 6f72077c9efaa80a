//! Constants outside the heap, which slots can refer to.

use crate::{
    api::error::Error,
    heap::{addr::Word, shape::Near},
};
use core::{any::TypeId, ops::Deref};

/// A value that slots can refer to without its being in the heap. The collector never reads or
/// writes it, so as a `static` it stays in flash.
///
/// ```
/// # use g1gc::{ConstRef, Constant};
/// static GREETING: Constant<&str> = Constant::new("hello");
/// let constant = ConstRef::new(&GREETING)?;
/// assert_eq!(constant.downcast::<&str>(), Some(&"hello"));
/// assert_eq!(constant.downcast::<u32>(), None);
/// # Ok::<(), g1gc::Error>(())
/// ```
#[derive(Debug)]
#[repr(C, align(4))]
pub struct Constant<T> {
    id: TypeId,
    value: T,
}

impl<T: Sync + 'static> Constant<T> {
    /// Wraps `value`.
    pub const fn new(value: T) -> Self {
        Self { id: TypeId::of::<T>(), value }
    }
}

impl<T> Deref for Constant<T> {
    type Target = T;

    fn deref(&self) -> &T {
        &self.value
    }
}

/// A reference to a [`Constant`] of any type, in the four bytes of a slot. Equal by identity.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
// It keeps the tag, so that copying one from slot to slot takes no arithmetic.
pub struct ConstRef(Word);

impl ConstRef {
    /// Fails only on a 64-bit machine, for a constant that is not a `static` of this binary.
    #[inline]
    pub fn new<T: Sync + 'static>(constant: &'static Constant<T>) -> Result<Self, Error> {
        let near = Near::new(constant).ok_or(Error::OutOfReach)?;
        Ok(Self(Word(near.0 | Word::CONSTANT_TAG)))
    }

    /// The value, if the constant was made from a `T`.
    #[inline]
    pub fn downcast<T: 'static>(self) -> Option<&'static T> {
        let near = Near(self.0.0 - Word::CONSTANT_TAG);
        // SAFETY: it points to a `Constant`, which starts with its id. If that is `T`'s, the
        // constant was made as a `Constant<T>`.
        unsafe {
            (*near.get::<TypeId>() == TypeId::of::<T>()).then(|| &near.get::<Constant<T>>().value)
        }
    }

    #[inline(always)]
    pub(crate) fn word(self) -> Word {
        self.0
    }

    /// # Safety
    ///
    /// `word` came from [`word`](Self::word).
    #[inline(always)]
    pub(crate) unsafe fn from_word(word: Word) -> Self {
        Self(word)
    }
}
