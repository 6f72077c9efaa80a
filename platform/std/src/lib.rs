//! g1gc on a host with the standard library.
//!
//! ```
//! let heap = g1gc_std::heap(&g1gc::Config::new().max_heap(1 << 20))?;
//! let mut m = heap.attach()?;
//! let bytes = m.alloc(g1gc::Array::new(3, 7u8))?;
//! assert_eq!(bytes.get(&m).at(2), 7);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod block;
mod mock;
mod os;
mod port;

pub use block::{HeapError, block, heap, touched_block};
pub use mock::MockPort;
pub use port::StdPort;
