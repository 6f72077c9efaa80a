//! A heap in the AXI SRAM or the SDRAM of an STM32H743, for one thread.

#![no_std]

use core::{cell::Cell, mem::MaybeUninit, num::NonZeroUsize, time::Duration};
use cortex_m::{
    interrupt::{self, Mutex},
    peripheral::{DCB, DWT, SCB},
};
use g1gc::{
    Array, Config, Error, Heap, Mutator, Pinned,
    port::{Port, ThreadId},
};
use stm32h7xx_hal::rcc::CoreClocks;

const CACHE_LINE: usize = 32;
const CONFIG: Config = Config::new().pause_goal(Duration::from_micros(500)).max_mutators(1);

/// The cycle counter, widened to 64 bits at each reading.
pub struct MainLoop {
    cycles: Mutex<Cell<u64>>,
    megahertz: u64,
}

impl MainLoop {
    /// The counter stands still until it is enabled, and a Cortex-M7 may lock it too.
    pub fn start(debug: &mut DCB, counter: &mut DWT, clocks: &CoreClocks) -> Self {
        debug.enable_trace();
        DWT::unlock();
        counter.enable_cycle_counter();
        Self { cycles: Mutex::new(Cell::new(0)), megahertz: clocks.c_ck().to_MHz().max(1).into() }
    }
}

// SAFETY: only the main loop attaches to the heap, so there is one thread.
unsafe impl Port for MainLoop {
    fn now(&self) -> u64 {
        interrupt::free(|section| {
            let cycles = self.cycles.borrow(section);
            cycles.update(|last| last + u64::from(DWT::cycle_count().wrapping_sub(last as u32)));
            cycles.get().wrapping_mul(1000) / self.megahertz
        })
    }

    fn thread(&self) -> ThreadId {
        ThreadId(NonZeroUsize::MIN)
    }
}

/// The linker script must have a section `.axisram`. `None` the second time.
pub fn heap_in_axi_sram(port: &'static MainLoop) -> Option<Heap> {
    let block = g1gc::take_block!(
        #[unsafe(link_section = ".axisram")]
        448 * 1024
    )?;
    Heap::new(block, port, &CONFIG).ok()
}

/// Instead of the other: the AXI SRAM takes the tables for 8 MiB of `sdram`, which is set up.
pub fn heap_in_sdram(
    port: &'static MainLoop,
    sdram: &'static mut [MaybeUninit<u8>],
) -> Option<Heap> {
    const OBJECT_BYTES: usize = 8 << 20;
    const TABLE_BYTES: usize = match CONFIG.table_bytes(OBJECT_BYTES, 1) {
        Ok(bytes) if bytes <= 512 * 1024 => bytes,
        _ => panic!("the tables do not fit in the AXI SRAM"),
    };
    let tables = g1gc::take_block!(
        #[unsafe(link_section = ".axisram")]
        TABLE_BYTES
    )?;
    Heap::with_two_memories(tables, sdram.get_mut(..OBJECT_BYTES)?, port, &CONFIG).ok()
}

/// A buffer for a device to fill. Invalidate it again when the device has finished.
pub fn dma_buffer(
    m: &mut Mutator,
    cache: &mut SCB,
    len: usize,
) -> Result<Pinned<Array<u8>>, Error> {
    let buffer = m.alloc_buffer(len, CACHE_LINE)?;
    // Its zeros are in dirty lines, which the cache could write over the device's bytes.
    cache.clean_invalidate_dcache_by_address(buffer.as_ptr().addr().get(), buffer.len());
    Ok(buffer)
}
