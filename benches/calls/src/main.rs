//! Times the calls that a runtime makes in a loop, each beside its *floor*: the same job on plain
//! memory, `Box`, `Vec`, hashbrown or `String`.
//!
//! It prints `NAME|OURS|FLOOR|COUNT` for each, in hexadecimal as the C program does: two totals, and
//! the calls, elements or bytes that they are for. The totals are instructions on the RV32 board,
//! and nanoseconds on a host.

#![cfg_attr(target_os = "none", no_std, no_main)]

extern crate alloc;

mod collections;
mod dynamic;
mod machine;
mod objects;
mod stacks;
mod timing;

use g1gc::{Collection, Config, Error};

const BLOCK_BYTES: usize = 512 * 1024;

#[cfg(target_os = "none")]
g1gc_boards::entry!(firmware);

#[cfg(target_os = "none")]
fn firmware() -> u8 {
    main().map_or_else(|error| panic!("{error}"), |()| 0)
}

fn main() -> Result<(), Error> {
    let heap = machine::heap(&Config::new().max_heap(BLOCK_BYTES).spare_stacks(1));
    let m = &mut heap.attach()?;
    m.offer_stack(alloc::vec![0; 64].leak())?;
    for group in objects::GROUPS.iter().chain(collections::GROUPS).chain(dynamic::GROUPS) {
        group(m)?;
        m.stack().truncate(0);
        m.collect(Collection::Full);
    }
    stacks::all(m)
}
