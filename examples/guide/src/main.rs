//! Runs each line of standard input.

use g1gc::Config;
use std::{error::Error, fmt, io, io::Write};
use tally::Machine;

struct Stdout;

impl fmt::Write for Stdout {
    fn write_str(&mut self, text: &str) -> fmt::Result {
        io::stdout().write_all(text.as_bytes()).map_err(|_| fmt::Error)
    }
}

fn main() -> Result<(), Box<dyn Error>> {
    let heap = g1gc_std::heap(&Config::new().max_heap(32 * 1024))?;
    let (m, out) = (&mut heap.attach()?, &mut Stdout);
    let mut machine = Machine::new(m, out)?;
    let mut lines = io::stdin().lines();
    while let Some(line) = m.blocking(|| lines.next()) {
        if let Err(error) = machine.run(m, &line?) {
            println!("error: {error}");
        }
    }
    Ok(())
}
