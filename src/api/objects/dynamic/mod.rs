//! Types that are defined at run time, as a loader of WebAssembly or of class files needs.
//!
//! A [`Type`] is itself an object, so there is no table to fill up, and it goes with its last
//! instance. The example reaches fields by their indices, whatever their kinds. An interpreter that
//! knows the kinds is quicker with a [`Member`] and with [`construct`](crate::Mutator::construct).
//!
//! ```
//! use g1gc::{Error, Int, Slot, Value, dynamic::{Datum, Kind}};
//! # let heap = g1gc_std::heap(&g1gc::Config::new().max_heap(1 << 16))?;
//! # let mut m = heap.attach()?;
//!
//! let index = Slot::Int(Int::from(3));
//! let pixel = m.define_struct(&[Kind::I8, Kind::F64, Kind::Slot], index)?;
//! let first = m.instantiate(&pixel, 0)?;
//! let first = first.get(&m);
//! first.set_field(0, Datum::I32(-1))?;
//! first.set_field(2, Datum::Slot(first.into()))?;
//! assert_eq!((first.field(0)?, first.signed_field(0)?), (Datum::I32(255), Datum::I32(-1)));
//! assert_eq!(first.set_field(1, Datum::I32(0)), Err(Error::WrongKind));
//! assert_eq!(first.field(3), Err(Error::NoSuchField));
//! assert_eq!(first.type_of().tag(), Value::Int(Int::from(3)));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod access;
mod kind;
mod layout;
mod make;
mod member;

pub use kind::{Content, Datum, Kind};
pub(crate) use layout::named_type;
pub use layout::{Instance, Type, Typed};
pub use member::Member;
