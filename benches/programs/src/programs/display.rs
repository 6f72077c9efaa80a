//! A user interface. Frame buffers come and go, while its labels stay and settle in the gaps.
//!
//! A buffer is up to a quarter of the live data: a tenth of a block that is 40% live.

use super::strings::Strings;
use crate::driver::{Bytes, Driver};
use g1gc::{Error, Mutator};

const REDRAWS: u32 = 240;
/// One is on the screen while the other is drawn.
const BUFFERS: u32 = 2;
/// One in this many of the labels changes between two redraws.
const TURNOVER: u32 = 8;

pub fn run(m: &mut Mutator, d: &mut Driver, live: u32) -> Result<(), Error> {
    let whole_screen = live / 4;
    let labels = Strings::new(m, d, live * 2 / 3)?;
    let buffers = d.table::<Bytes>(m, BUFFERS)?;
    for redraw in 0..REDRAWS {
        let back = (redraw % BUFFERS) as usize;
        if let Some(shown) = buffers.get(m).at(back) {
            d.read(shown);
        }
        buffers.get(m).set_at(back, None);
        for _ in 0..labels.count / TURNOVER {
            labels.make(m, d, 1)?;
        }
        let unchanged = d.below(whole_screen / 8);
        let buffer = d.bytes(m, whole_screen - unchanged)?;
        buffers.get(m).set_at(back, Some(buffer.get(m)));
    }
    labels.check(m, d);
    Ok(())
}
