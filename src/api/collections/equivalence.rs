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

/// Every bit of a key moves every bit of its hash. A hash that only multiplies would leave the low
/// bits, which choose the bucket, blind to a key's high ones.
pub struct Mixer(u32);

impl Mixer {
    /// Each step can be undone, so keys of one word never collide in all 32 bits.
    #[inline(always)]
    fn stir(word: u32, factor: u32) -> u32 {
        let product = word.wrapping_mul(factor);
        product ^ product >> 15
    }
}

impl Hasher for Mixer {
    #[inline]
    fn write_u32(&mut self, word: u32) {
        self.0 = Self::stir(self.0 ^ word, 0x9E37_79B1);
    }

    #[inline]
    fn write_u8(&mut self, byte: u8) {
        self.write_u32(byte.into());
    }

    #[inline]
    fn write_u16(&mut self, half: u16) {
        self.write_u32(half.into());
    }

    #[inline]
    fn write_u64(&mut self, double: u64) {
        self.write_u32(double as u32);
        self.write_u32((double >> 32) as u32);
    }

    #[inline]
    fn write_usize(&mut self, size: usize) {
        if usize::BITS > 32 { self.write_u64(size as u64) } else { self.write_u32(size as u32) }
    }

    fn write(&mut self, bytes: &[u8]) {
        let mut digest = FxHasher::default();
        digest.write(bytes);
        self.write_usize(digest.finish() as usize);
    }

    #[inline]
    fn finish(&self) -> u64 {
        Self::stir(Self::stir(self.0, 0x85EB_CA6B), 0xC2B2_AE35).into()
    }
}

pub fn hash_with(feed: impl FnOnce(&mut Mixer)) -> u32 {
    // From zero, any number of zeros would hash alike.
    let mut state = Mixer(1);
    feed(&mut state);
    state.finish() as u32
}

/// What [`ByValue`] gives for a string with this text.
pub fn hash_text(text: &str) -> u32 {
    hash_with(|state| text.hash(state))
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::{format, vec};

    /// The entries that a look-up meets on average, with a bucket for each key. Chance gives 1.5.
    fn cost<K: Hash>(count: u64, key: impl Fn(u64) -> K) -> f64 {
        let (mut chains, mut met) = (vec![0; count as usize], 0);
        for index in 0..count {
            let chain =
                &mut chains[hash_with(|state| key(index).hash(state)) as usize % count as usize];
            *chain += 1;
            met += *chain;
        }
        f64::from(met) / count as f64
    }

    #[test]
    fn keys_of_any_pattern_spread_over_the_buckets() {
        for bits in [10, 14] {
            let count = 1 << bits;
            let pair = |index: u64| (index >> (bits / 2), index % (1 << (bits / 2)));
            let mut costs = vec![
                cost(count, u64::swap_bytes),
                cost(count, u64::reverse_bits),
                cost(count, |index| (index as u32).swap_bytes()),
                cost(count, |index| (index as f64).to_bits()),
                cost(count, |index| index << 32 | index),
                cost(count, |index| index * 1_000_000_007),
                cost(count, |index| pair(index).0 << 57 | pair(index).1 << 25),
                cost(count, pair),
                cost(count, u64::to_be_bytes),
                cost(count, |index| format!("{index:040}")),
            ];
            costs.extend((0..=64 - bits).map(|shift| cost(count, |index| index << shift)));
            costs.extend((0..=32 - bits).map(|shift| cost(count, |index| (index as u32) << shift)));
            assert!(costs.iter().all(|&cost| cost < 1.7), "{costs:?}");
        }
    }
}
