//! The textbook experiment: `cargo run --example humongous`.
//!
//! An object of half a region or more is humongous, and goes straight to the old generation. An
//! array of 1 MiB and its header take two 1 MiB regions, so a few of them carry a 10 MiB heap past
//! the marking threshold. The log shows a `G1 Humongous Allocation` young initial-mark pause, then
//! the cycle.

#![forbid(unsafe_code)]

use g1gc::{Array, Log, Options};
use std::{error::Error, fmt, time::Duration, time::UNIX_EPOCH};

const OPTIONS: &str = "-XX:+UseG1GC -XX:+ClassicG1 -Xmx10m -XX:G1HeapRegionSize=1m \
                       -XX:+PrintGCDetails -XX:+PrintGCDateStamps -XX:+PrintGCTimeStamps";
const MIB: usize = 1 << 20;

struct Stdout;

impl fmt::Write for Stdout {
    fn write_str(&mut self, text: &str) -> fmt::Result {
        print!("{text}");
        Ok(())
    }
}

fn main() -> Result<(), Box<dyn Error>> {
    let options = Options::parse(OPTIONS)?;
    let log = Box::leak(Box::new(Log::new(Stdout, options.log().origin(UNIX_EPOCH.elapsed()?))));
    let heap = g1gc_std::heap(&options.config().listener(log))?;

    let mut m = heap.attach()?;
    let arrays = (0..4).map(|_| m.alloc(Array::new(MIB, 0u8))).collect::<Result<Vec<_>, _>>()?;
    // The program would end before the cycle does.
    while heap.stats().mark_cycles == 0 {
        m.idle(Duration::from_millis(10));
    }

    drop((arrays, m));
    heap.close().map_err(|_| "the heap is still in use")?;
    Ok(())
}
