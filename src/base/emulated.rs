//! Atomics for a core without compare-and-swap, through the `critical-section` crate.
//!
//! A load is the core's own. Every change takes the critical section, even a store: on a chip with
//! two cores, it could else land between the load and the store of an update, and be lost.

use core::sync::atomic::{
    self,
    Ordering::{self, Acquire, Release},
};

macro_rules! atomics {
    ($($name:ident $(<$parameter:ident>)?: $value:ty,)*) => {$(
        #[derive(Default)]
        #[repr(transparent)]
        pub struct $name $(<$parameter>)? (atomic::$name $(<$parameter>)?);

        #[allow(dead_code, reason = "not every width needs every operation")]
        impl $(<$parameter>)? $name $(<$parameter>)? {
            pub const fn new(value: $value) -> Self {
                Self(atomic::$name::new(value))
            }

            /// For a store that no update can race with.
            #[inline(always)]
            pub fn plain(&self) -> &atomic::$name $(<$parameter>)? {
                &self.0
            }

            #[inline(always)]
            pub fn load(&self, order: Ordering) -> $value {
                self.0.load(order)
            }

            #[inline(never)]
            pub fn store(&self, value: $value, order: Ordering) {
                critical_section::with(|_| self.0.store(value, order));
            }

            #[inline(always)]
            pub fn fetch_update(
                &self,
                order: Ordering,
                _: Ordering,
                mut update: impl FnMut($value) -> Option<$value>,
            ) -> Result<$value, $value> {
                critical_section::with(|_| {
                    // Acquire and Release: they pair with what the caller's `order` would.
                    let before = self.0.load(Acquire);
                    let after = update(before).ok_or(before)?;
                    self.0.store(after, if order == Ordering::SeqCst { order } else { Release });
                    Ok(before)
                })
            }

            #[inline(always)]
            fn update(&self, order: Ordering, update: impl Fn($value) -> $value) -> $value {
                let (Ok(before) | Err(before)) =
                    self.fetch_update(order, order, |value| Some(update(value)));
                before
            }

            #[inline(never)]
            pub fn swap(&self, value: $value, order: Ordering) -> $value {
                self.update(order, |_| value)
            }

            #[inline(never)]
            pub fn compare_exchange(
                &self,
                old: $value,
                new: $value,
                success: Ordering,
                failure: Ordering,
            ) -> Result<$value, $value> {
                self.fetch_update(success, failure, |value| (value == old).then_some(new))
            }
        }
    )*};
}

macro_rules! arithmetic {
    ($($name:ident: $value:ty,)*) => {$(
        atomics!($name: $value,);

        #[allow(dead_code, reason = "not every width needs every operation")]
        impl $name {
            arithmetic! {
                @methods $value,
                fetch_add: <$value>::wrapping_add,
                fetch_sub: <$value>::wrapping_sub,
                fetch_or: core::ops::BitOr::bitor,
                fetch_and: core::ops::BitAnd::bitand,
                fetch_max: Ord::max,
            }
        }
    )*};
    (@methods $value:ty, $($method:ident: $operation:expr,)*) => {$(
        #[inline(never)]
        pub fn $method(&self, operand: $value, order: Ordering) -> $value {
            self.update(order, |value| $operation(value, operand))
        }
    )*};
}

atomics! {
    AtomicBool: bool,
    AtomicPtr<T>: *mut T,
}

arithmetic! {
    AtomicIsize: isize,
    AtomicU8: u8,
    AtomicU16: u16,
    AtomicU32: u32,
    AtomicUsize: usize,
}
