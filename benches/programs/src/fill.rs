//! How much of a heap equal arrays can use.

use crate::driver::Driver;
use g1gc::{Error, Mutator};

/// Keeps arrays of `len` bytes until there is no room, and counts them. The value stack holds
/// them, so that nothing else is in the heap.
pub(crate) fn fill(m: &mut Mutator, d: &mut Driver, len: u32) -> Result<u32, Error> {
    loop {
        match d.bytes(m, len) {
            Ok(array) => m.stack().push(array.get(m).into())?,
            Err(Error::OutOfMemory) => break,
            Err(error) => return Err(error),
        }
    }
    let mut count = 0;
    while let Some(array) = m.stack().pop() {
        d.read(array.downcast().expect("only arrays were pushed"));
        count += 1;
    }
    Ok(count)
}
