//! The four workloads on gc-arena.
//!
//! Arguments: `POOL_BYTES PERCENT WORKLOAD PARAM..`. A whole collection runs whenever the pool is
//! PERCENT full between two steps of the workload. gc-arena's own pacing is several times slower
//! on a core with no floating point, and needs a larger pool.

#![no_std]
#![no_main]

extern crate alloc;

mod allocator;
mod workloads;

use allocator::ALLOCATOR;
use gc_arena::{Arena, Collect, Rootable};
use riscv::register::minstret;
use semihosting::{experimental::env, println, process};
use workloads::Dice;

const BAD_ARGUMENTS: i32 = 2;

/// Decides when to collect, and counts the instructions that it takes.
#[derive(Default)]
struct Pacer {
    threshold: usize,
    pauses: u64,
    total: u64,
    longest: u64,
}

impl Pacer {
    #[inline]
    fn poll<R: for<'gc> Rootable<'gc, Root: Collect<'gc>>>(&mut self, arena: &mut Arena<R>) {
        if ALLOCATOR.used() >= self.threshold {
            let start = minstret::read64();
            arena.finish_cycle();
            let pause = minstret::read64() - start;
            self.pauses += 1;
            self.total += pause;
            self.longest = self.longest.max(pause);
        }
    }
}

#[riscv_rt::entry]
fn main() -> ! {
    if run().is_none() {
        println!("usage: POOL_BYTES PERCENT WORKLOAD PARAM..");
        process::exit(BAD_ARGUMENTS);
    }
    process::exit(0)
}

fn run() -> Option<()> {
    let args = env::args::<512>().ok()?;
    let mut words = (&args).flatten().skip(1);
    let pool = words.next()?.parse().ok().filter(|&pool| pool <= allocator::MAX_BYTES)?;
    let percent: usize = words.next()?.parse().ok()?;
    let name = words.next()?;
    let mut param = || words.next()?.parse().ok();

    // SAFETY: `run` is called once.
    unsafe { ALLOCATOR.init(pool) };
    let pacer = &mut Pacer { threshold: pool * percent / 100, ..Pacer::default() };
    let dice = &mut Dice::new();
    let start = minstret::read64();
    match name {
        "trees" => workloads::trees(pacer, dice, param()?),
        "ring" => workloads::ring(pacer, dice, param()?, param()?, param()?),
        "cache" => workloads::cache(pacer, dice, param()?, param()?),
        "shuffle" => workloads::shuffle(pacer, dice, param()?, param()?),
        _ => return None,
    }
    let wall = minstret::read64() - start;
    let Pacer { pauses, total, longest, .. } = pacer;
    println!(
        "{{\"checksum\": \"{:08x}\", \"wall_ns\": {wall}, \"collections\": {{\"full\": {pauses}}}, \
         \"pauses\": {{\"count\": {pauses}, \"total_ns\": {total}, \"max_ns\": {longest}}}}}",
        dice.checksum(),
    );
    Some(())
}
