//! Short-lived lists beside many that stay. Next to nothing survives, so the time depends on
//! whether allocation stays within the processor's cache.

use crate::driver::Driver;
use core::iter::successors;
use g1gc::{Error, Gc, Mutator, Ref, Trace};

const CELLS: u32 = 100;
/// A list and its slot.
const LIST_BYTES: u32 = CELLS * 12 + 4;
/// The short-lived lists for each one that stays.
const ROUNDS: u32 = 20;

#[derive(Trace)]
struct Cell {
    number: u32,
    rest: Option<Ref<Cell>>,
}

pub fn run(m: &mut Mutator, d: &mut Driver, live: u32) -> Result<(), Error> {
    let count = live / LIST_BYTES;
    let kept = d.table::<Cell>(m, count)?;
    for at in 0..count as usize {
        let list = build(m, d)?;
        kept.get(m).set_at(at, Some(list.get(m)));
    }
    for _ in 0..count * ROUNDS {
        let list = build(m, d)?;
        read(d, list.get(m));
    }
    for at in 0..count as usize {
        read(d, kept.get(m).at(at).expect("a list is lost"));
    }
    Ok(())
}

/// A list that counts down to a random number.
fn build(m: &mut Mutator, d: &mut Driver) -> Result<Ref<Cell>, Error> {
    let last = d.below(u32::MAX - CELLS);
    let mut list = d.alloc(m, Cell { number: last, rest: None })?;
    for number in last + 1..last + CELLS {
        list = d.alloc(m, Cell { number, rest: Some(list) })?;
    }
    Ok(list)
}

fn read(d: &mut Driver, list: Gc<'_, Cell>) {
    let cells = successors(Some(list), |cell| cell.get(Cell::REST));
    let len = cells.inspect(|cell| d.mix(cell.get(Cell::NUMBER))).count();
    assert!(len == CELLS as usize, "a list is damaged");
    d.lap();
}
