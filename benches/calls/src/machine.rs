//! What differs between the board and a host.

pub use this::*;

#[cfg(target_os = "none")]
mod this {
    use g1gc::{Config, Heap};
    use g1gc_boards::BoardPort;
    pub use g1gc_boards::println;
    use talc::{ErrOnOom, Talc, Talck, locking::AssumeUnlockable};

    /// Counts are exact, so the rounds need only be enough to bring collections.
    pub const ROUNDS: u64 = 8;

    /// There is one thread and no interrupt, so the floor pays for no lock.
    #[global_allocator]
    static FLOOR_HEAP: Talck<AssumeUnlockable, ErrOnOom> = Talc::new(ErrOnOom).lock();

    pub fn heap(config: &Config) -> Heap {
        let ram = g1gc_boards::spare_ram().expect("nothing else takes it");
        let (block, rest) = ram.split_at_mut(crate::BLOCK_BYTES);
        // SAFETY: the memory is ours for good.
        unsafe { FLOOR_HEAP.lock().claim(rest.into()) }.expect("the board has RAM to spare");
        Heap::new(block, &BoardPort, config).expect("the options suit the block")
    }

    #[inline(always)]
    pub fn time(work: impl FnOnce()) -> u64 {
        let start = riscv::register::minstret::read();
        work();
        riscv::register::minstret::read().wrapping_sub(start) as u64
    }
}

#[cfg(not(target_os = "none"))]
mod this {
    use g1gc::{Config, Heap};
    pub use std::println;

    pub const ROUNDS: u64 = 500;

    pub fn heap(config: &Config) -> Heap {
        g1gc_std::heap(config).expect("the system has a block")
    }

    #[inline(always)]
    pub fn time(work: impl FnOnce()) -> u64 {
        let start = std::time::Instant::now();
        work();
        start.elapsed().as_nanos() as u64
    }
}
