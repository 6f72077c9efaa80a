//! What `#[derive(Trace)]` expands to.

pub use crate::{
    __no_views as views,
    trace::{Blank, Layout, MustNotImplementDrop},
};

/// The programs store no type inside another.
#[doc(hidden)]
#[macro_export]
macro_rules! __no_views {
    ($($items:tt)*) => {};
}
