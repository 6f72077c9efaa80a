//! When two keys of a map are the same.

use super::string::Str;
use crate::api::objects::{
    gc::Gc,
    handle::Ref,
    stored::{Stored, View},
    value::{Slot, Value},
};
use core::hash::{Hash, Hasher};
use rustc_hash::FxHasher;

/// Hashes and compares keys of type `K`. Keys that are equal must hash alike, and a key must not
/// change in a way that these see while it is in a map.
///
/// ```
/// use core::hash::{Hash, Hasher};
/// use g1gc::{Ref, Str, Trace, collections::{ByValue, Equivalence, Map}};
///
/// #[derive(Trace)]
/// enum Key {
///     Number(i64),
///     Name(Ref<Str>),
/// }
///
/// impl Equivalence<Key> for ByValue {
///     fn hash(key: KeyView<'_>, state: &mut impl Hasher) {
///         match key {
///             KeyView::Number(number) => number.hash(state),
///             KeyView::Name(name) => name.as_str().hash(state),
///         }
///     }
///
///     fn equal<'m>(a: KeyView<'m>, b: KeyView<'m>) -> bool {
///         match (a, b) {
///             (KeyView::Name(a), KeyView::Name(b)) => a.as_str() == b.as_str(),
///             _ => a == b,
///         }
///     }
/// }
///
/// # let heap = g1gc_std::heap(&g1gc::Config::new().max_heap(1 << 16))?;
/// # let mut m = heap.attach()?;
/// let map = m.alloc(Map::<Key, u32>::new())?;
/// map.insert(&mut m, Key::Number(7), 1)?;
/// assert_eq!(map.get(&m).lookup(KeyView::Number(7)), Some(1));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub trait Equivalence<K: Stored>: 'static {
    /// Feeds `key` to `state`.
    fn hash(key: View<'_, K>, state: &mut impl Hasher);

    /// Whether they are the same key.
    fn equal<'m>(a: View<'m, K>, b: View<'m, K>) -> bool;
}

/// Keys are the same if they have the same contents: integers, `bool`, `char` and strings.
/// The hash is quick, and no defence against keys that are chosen to collide.
#[derive(Debug)]
pub enum ByValue {}

/// Keys are the same if they are the same object, or in a [`Slot`] the same integer or constant.
#[derive(Debug)]
pub enum ByIdentity {}

macro_rules! by_value {
    ($($ty:ty)*) => {$(
        impl Equivalence<$ty> for ByValue {
            #[inline]
            fn hash(key: $ty, state: &mut impl Hasher) {
                key.hash(state);
            }

            #[inline]
            fn equal(a: $ty, b: $ty) -> bool {
                a == b
            }
        }
    )*};
}

by_value!(bool char u8 u16 u32 u64 usize i8 i16 i32 i64 isize);

impl Equivalence<Ref<Str>> for ByValue {
    fn hash(key: Gc<'_, Str>, state: &mut impl Hasher) {
        key.as_str().hash(state);
    }

    fn equal(a: Gc<'_, Str>, b: Gc<'_, Str>) -> bool {
        a.as_str() == b.as_str()
    }
}

impl<T: 'static> Equivalence<Ref<T>> for ByIdentity {
    fn hash(key: Gc<'_, T>, state: &mut impl Hasher) {
        key.identity_hash().hash(state);
    }

    fn equal(a: Gc<'_, T>, b: Gc<'_, T>) -> bool {
        a == b
    }
}

impl Equivalence<Slot> for ByIdentity {
    fn hash(key: Value<'_>, state: &mut impl Hasher) {
        match key {
            Value::Object(object) => object.identity_hash().hash(state),
            _ => Slot::bits(key).0.hash(state),
        }
    }

    fn equal(a: Value<'_>, b: Value<'_>) -> bool {
        a == b
    }
}

/// [`Equivalence::equal`], for views that are borrowed for different lengths of time.
#[inline(always)]
pub fn are_equal<K: Stored, Q: Equivalence<K>>(a: View<'_, K>, b: View<'_, K>) -> bool {
    // SAFETY: the types differ only in a lifetime. Both last for the call, which can keep neither.
    Q::equal(a, unsafe { core::mem::transmute_copy(&b) })
}

pub fn hash_with(feed: impl FnOnce(&mut FxHasher)) -> u32 {
    let mut state = FxHasher::default();
    feed(&mut state);
    state.finish() as u32
}

/// What [`ByValue`] gives for a string with this text.
pub fn hash_text(text: &str) -> u32 {
    hash_with(|state| text.hash(state))
}
