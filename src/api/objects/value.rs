//! Slots that hold a reference, a small integer or a constant, as dynamic languages need.

use super::{
    bits::{Bits, Width},
    constant::{ConstRef, Constant},
    gc::{Any, Gc, wrong_heap},
    handle::{Ref, Spare},
    object::Object,
    place::Access,
    stored::Stored,
};
use crate::{
    api::{error::Error, heap::mutator::Mutator},
    heap::{addr::Word, locals::ThreadLocals},
};

/// An integer of 31 bits, which fits in a slot.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Int(i32);

impl Int {
    /// -2^30.
    pub const MIN: Self = Self(i32::MIN >> 1);
    /// 2^30 - 1.
    pub const MAX: Self = Self(i32::MAX >> 1);

    /// `None` if `value` needs 32 bits.
    #[inline]
    pub const fn new(value: i32) -> Option<Self> {
        if value << 1 >> 1 == value { Some(Self(value)) } else { None }
    }

    /// The integer.
    #[inline]
    pub const fn get(self) -> i32 {
        self.0
    }

    #[inline(always)]
    fn word(self) -> Word {
        Word((self.0 << 1) as u32 | Word::INT_TAG)
    }
}

impl From<i16> for Int {
    fn from(value: i16) -> Self {
        Self(value.into())
    }
}

/// A [`Value`] that survives collections. As the type of a field or an element it takes four bytes.
#[derive(Debug, Default)]
#[non_exhaustive]
pub enum Slot {
    /// Nothing.
    #[default]
    Null,
    /// A small integer.
    Int(Int),
    /// An object.
    Object(Ref<Any>),
    /// A constant outside the heap.
    Constant(ConstRef),
}

/// What a [`Slot`] holds, bare like a [`Gc`]. Objects and constants are equal by identity.
///
/// ```
/// # use g1gc::{Array, Int, Slot, Value};
/// # let heap = g1gc_std::heap(&g1gc::Config::new().max_heap(1 << 16))?;
/// # let mut m = heap.attach()?;
/// let vector = m.alloc(Array::new(2, Slot::Int(Int::from(7))))?;
/// let vector = vector.get(&m);
/// vector.set_at(1, vector.into());
/// assert_eq!(vector.at(0), Value::Int(Int::from(7)));
/// assert_eq!(vector.at(1).downcast(), Some(vector));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Value<'m> {
    /// Nothing.
    #[default]
    Null,
    /// A small integer.
    Int(Int),
    /// An object.
    Object(Gc<'m, Any>),
    /// A constant outside the heap.
    Constant(ConstRef),
}

impl Slot {
    /// The value, until the mutator's next chance to collect.
    ///
    /// # Panics
    ///
    /// If it holds an object of another heap.
    #[inline]
    pub fn get<'m>(&self, mutator: &'m Mutator) -> Value<'m> {
        self.view(mutator)
    }
}

impl<'m> Value<'m> {
    /// Keeps it across an allocation. Only an object takes a root.
    #[inline]
    pub fn hold(self) -> Result<Slot, Error> {
        Ok(match self {
            Self::Null => Slot::Null,
            Self::Int(int) => Slot::Int(int),
            Self::Object(object) => Slot::Object(object.hold()?),
            Self::Constant(constant) => Slot::Constant(constant),
        })
    }

    /// The object, if it holds a `T`.
    #[inline(always)]
    pub fn downcast<T: Object>(self) -> Option<Gc<'m, T>> {
        if let Self::Object(object) = self { object.downcast() } else { None }
    }

    /// The constant's value, if it holds a constant that was made from a `T`.
    #[inline]
    pub fn constant<T: 'static>(self) -> Option<&'static T> {
        if let Self::Constant(constant) = self { constant.downcast() } else { None }
    }
}

/// For a runtime's own `static`s, such as its booleans. Panics where [`ConstRef::new`] fails.
///
/// ```
/// # use g1gc::{Constant, Slot, Value};
/// static ANSWER: Constant<u8> = Constant::new(42);
/// let answer = Value::from(&ANSWER);
/// assert_eq!((answer.constant::<u8>(), answer.constant::<i8>()), (Some(&42), None));
/// assert!(matches!(Slot::from(&ANSWER), Slot::Constant(same) if Value::Constant(same) == answer));
/// ```
impl<T: Sync + 'static> From<&'static Constant<T>> for Value<'_> {
    #[inline]
    fn from(constant: &'static Constant<T>) -> Self {
        Self::Constant(within_reach(constant))
    }
}

/// Panics where [`ConstRef::new`] fails.
impl<T: Sync + 'static> From<&'static Constant<T>> for Slot {
    #[inline]
    fn from(constant: &'static Constant<T>) -> Self {
        Self::Constant(within_reach(constant))
    }
}

#[inline]
fn within_reach<T: Sync + 'static>(constant: &'static Constant<T>) -> ConstRef {
    ConstRef::new(constant).unwrap_or_else(|error| panic!("{error}"))
}

impl<T> From<Ref<T>> for Slot {
    fn from(root: Ref<T>) -> Self {
        Self::Object(root.into_any())
    }
}

impl<'m, T> From<Gc<'m, T>> for Value<'m> {
    #[inline(always)]
    fn from(object: Gc<'m, T>) -> Self {
        Self::Object(object.into_any())
    }
}

impl Stored for Slot {
    type View<'m> = Value<'m>;
    const WIDTH: Width = Width::Slot;

    #[inline]
    fn from_view(view: Value<'_>) -> Result<Self, Error> {
        view.hold()
    }

    #[inline(always)]
    fn belongs_to(&self, mutator: &Mutator) -> bool {
        !matches!(self, Self::Object(root) if !root.belongs_to(mutator))
    }

    #[inline(always)]
    unsafe fn peek_view<'m>(&self, access: Access<'m>) -> Value<'m> {
        match self {
            Self::Null => Value::Null,
            Self::Int(int) => Value::Int(*int),
            // SAFETY: the caller's promise.
            Self::Object(root) => Value::Object(unsafe { root.peek_view(access) }),
            Self::Constant(constant) => Value::Constant(*constant),
        }
    }

    #[inline(always)]
    fn into_cell(self, _: &ThreadLocals) -> Spare {
        if let Self::Object(root) = self { Some(root.into_cell()) } else { None }
    }

    #[inline(always)]
    fn is_in(view: Value<'_>, access: Access<'_>) -> bool {
        !matches!(view, Value::Object(object) if !Ref::is_in(object, access))
    }

    #[inline(always)]
    fn bits(view: Value<'_>) -> Bits {
        Bits::from(match view {
            Value::Null => Word::NULL,
            Value::Int(int) => int.word(),
            Value::Object(object) => object.word(),
            Value::Constant(constant) => constant.word(),
        })
    }

    #[inline(always)]
    unsafe fn decode(bits: Bits, locals: &ThreadLocals) -> Option<Value<'_>> {
        // SAFETY: the caller's promise.
        Some(unsafe { Value::from_word(bits.word(), locals) })
    }
}

impl<'m> Value<'m> {
    /// What a slot in the heap of `locals` holds for it. Panics if it refers into another heap.
    #[inline(always)]
    pub(crate) fn word_in(self, locals: &ThreadLocals) -> Word {
        if !Slot::is_in(self, Access(locals)) {
            wrong_heap();
        }
        Slot::bits(self).word()
    }

    /// # Safety
    ///
    /// `word` is what a slot in the heap of `locals` holds now.
    #[inline(always)]
    pub(crate) unsafe fn from_word(word: Word, locals: &'m ThreadLocals) -> Self {
        // One test rules out both tags, so a caller that wants an object makes only two.
        if word.is_untagged() {
            // SAFETY: what a slot points to is live.
            let object = || Value::Object(unsafe { Gc::from_word(locals, word) });
            if word == Word::NULL { Value::Null } else { object() }
        } else if word.0 & Word::INT_TAG != 0 {
            Value::Int(Int(word.0 as i32 >> 1))
        } else {
            // SAFETY: only `ConstRef::word` makes this tag.
            Value::Constant(unsafe { ConstRef::from_word(word) })
        }
    }
}
