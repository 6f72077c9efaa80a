//! Loom's atomics, made to show every race.
//!
//! Loom tries another schedule only where an access conflicts with the *last* one to that atomic.
//! A thread that loads and then stores thus hides its store from another thread's earlier load, and
//! whole models run in one order only. So here each load also stores to a twin that nobody reads:
//! that orders nothing, but makes loads conflict with each other.

use core::sync::atomic::Ordering::{self, Relaxed};
use loom::sync::atomic;

macro_rules! atomics {
    ($($name:ident $(<$parameter:ident>)?: $value:ty,)*) => {$(
        pub struct $name $(<$parameter>)? {
            inner: atomic::$name $(<$parameter>)?,
            twin: atomic::AtomicBool,
        }

        impl $(<$parameter>)? $name $(<$parameter>)? {
            pub fn new(value: $value) -> Self {
                Self { inner: atomic::$name::new(value), twin: atomic::AtomicBool::new(false) }
            }

            pub fn load(&self, order: Ordering) -> $value {
                self.twin.store(false, Relaxed);
                self.inner.load(order)
            }

            pub fn fetch_update(
                &self,
                success: Ordering,
                failure: Ordering,
                update: impl FnMut($value) -> Option<$value>,
            ) -> Result<$value, $value> {
                self.twin.store(false, Relaxed);
                self.inner.fetch_update(success, failure, update)
            }
        }

        impl $(<$parameter>)? Default for $name $(<$parameter>)? {
            fn default() -> Self {
                Self::new(Default::default())
            }
        }

        impl $(<$parameter>)? core::ops::Deref for $name $(<$parameter>)? {
            type Target = atomic::$name $(<$parameter>)?;

            fn deref(&self) -> &Self::Target {
                &self.inner
            }
        }
    )*};
}

atomics! {
    AtomicBool: bool,
    AtomicIsize: isize,
    AtomicPtr<T>: *mut T,
    AtomicU8: u8,
    AtomicU16: u16,
    AtomicU32: u32,
    AtomicUsize: usize,
}
