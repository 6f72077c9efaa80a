//! Slots that hold an object of any type, or a small integer.

use crate::{
    Any, Gc, Mutator, Object, Ref, Stored,
    memory::{INT_TAG, Shape, Word, load, store},
};
use core::any::TypeId;

/// An integer that fits a slot.
#[derive(Clone, Copy)]
pub struct Int(i32);

impl Int {
    /// The number.
    #[inline(always)]
    pub fn get(self) -> i32 {
        self.0
    }
}

impl From<i16> for Int {
    #[inline(always)]
    fn from(value: i16) -> Self {
        Self(value.into())
    }
}

/// A field of any type.
pub enum Slot {
    /// Nothing.
    Null,
    /// A small integer.
    Int(Int),
    /// An object.
    Object(Ref<Any>),
}

/// What a [`Slot`] holds.
#[derive(Clone, Copy)]
pub enum Value<'m> {
    /// Nothing.
    Null,
    /// A small integer.
    Int(Int),
    /// An object.
    Object(Gc<'m, Any>),
}

impl Slot {
    /// The value, for as long as nothing can collect.
    #[inline(always)]
    pub fn get<'m>(&self, mutator: &'m Mutator) -> Value<'m> {
        match self {
            Self::Null => Value::Null,
            Self::Int(int) => Value::Int(*int),
            Self::Object(root) => Value::Object(root.get(mutator)),
        }
    }
}

impl<'m> Value<'m> {
    /// The object, if it is a `T`.
    #[inline(always)]
    pub fn downcast<T: Object>(self) -> Option<Gc<'m, T>> {
        let Self::Object(object) = self else { return None };
        // SAFETY: it is an object, and only a `T` has a shape with that id.
        unsafe { (Shape::of(object.at).id == TypeId::of::<T>()).then(|| Gc::new(object.at)) }
    }
}

impl<T> From<Ref<T>> for Slot {
    #[inline(always)]
    fn from(root: Ref<T>) -> Self {
        Self::Object(root.into_any())
    }
}

impl<'m, T> From<Gc<'m, T>> for Value<'m> {
    #[inline(always)]
    fn from(object: Gc<'m, T>) -> Self {
        // SAFETY: every object is an `Any`.
        Self::Object(unsafe { Gc::new(object.at) })
    }
}

// SAFETY: it writes one word, which is an object, 0, or has the tag of an integer.
unsafe impl Stored for Slot {
    type View<'m> = Value<'m>;

    #[inline(always)]
    fn view(&self) -> Value<'_> {
        match self {
            Self::Null => Value::Null,
            Self::Int(int) => Value::Int(*int),
            Self::Object(root) => Value::Object(root.view()),
        }
    }

    #[inline(always)]
    unsafe fn read<'m>(at: Word) -> Value<'m> {
        // SAFETY: the caller promises that a slot is there.
        unsafe {
            match load(at) {
                0 => Value::Null,
                word if word & INT_TAG != 0 => Value::Int(Int(word as i32 >> 1)),
                word => Value::Object(Gc::new(word)),
            }
        }
    }

    #[inline(always)]
    unsafe fn write(at: Word, value: Value<'_>) {
        let word = match value {
            Value::Null => 0,
            Value::Int(int) => (int.0 << 1) as Word | INT_TAG,
            Value::Object(object) => object.at,
        };
        // SAFETY: the caller promises it.
        unsafe { store(at, word) }
    }
}
