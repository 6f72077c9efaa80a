//! An interpreter far down in a recursion: thousands of roots, of which only the last few change.

use crate::driver::Driver;
use g1gc::{Error, Mutator, Ref, Trace};

/// A pair, and its slot on the stack.
const LEVEL_BYTES: u32 = 16;
const BUSY_SLOTS: u32 = 8;
const STEPS_PER_BYTE: u32 = 2;

#[derive(Trace)]
struct Pair {
    number: u32,
    rest: Option<Ref<Pair>>,
}

pub fn depth(live: u32) -> u32 {
    live / LEVEL_BYTES
}

pub fn run(m: &mut Mutator, d: &mut Driver, live: u32) -> Result<(), Error> {
    let depth = depth(live);
    for number in 0..depth {
        let pair = d.alloc(m, Pair { number, rest: None })?;
        m.stack().push(pair.get(m).into())?;
    }
    let top = depth as usize - 1;
    for number in 0..live * STEPS_PER_BYTE {
        let pair = d.alloc(m, Pair { number, rest: None })?;
        m.stack().set_at(top - d.index(BUSY_SLOTS), pair.get(m).into());
    }
    for level in (0..depth).rev() {
        let pair = m.stack().pop().and_then(|value| value.downcast::<Pair>());
        let number = pair.expect("only pairs were pushed").get(Pair::NUMBER);
        assert!(number == level || level >= depth - BUSY_SLOTS, "the stack is damaged");
        d.mix(number);
        d.lap();
    }
    Ok(())
}
