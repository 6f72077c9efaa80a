//! A heap in the AXI SRAM or the SDRAM of an STM32H743, for one thread.

#![no_std]

use core::{cell::Cell, mem::MaybeUninit, num::NonZeroUsize, time::Duration};
use cortex_m::{
    asm,
    interrupt::{self, Mutex},
    peripheral::{MPU, SCB},
};
use g1gc::{
    Array, Config, Error, Heap, Mutator, Pinned,
    port::{Port, ThreadId},
};
use stm32h7xx_hal::{
    pac::TIM2,
    prelude::*,
    rcc::{CoreClocks, rec},
    timer::Timer,
};

const CACHE_LINE: usize = 32;
const CONFIG: Config = Config::new().pause_goal(Duration::from_micros(500)).max_mutators(1);

/// A 32-bit timer, widened to 64 bits at each reading. The cycle counter would not do: it stops while
/// the core sleeps.
pub struct MainLoop(Mutex<(Timer<TIM2>, Cell<u64>)>);

impl MainLoop {
    const MEGAHERTZ: u32 = 4;

    /// The timers' clock must be a multiple of 4 MHz.
    pub fn start(timer: TIM2, power: rec::Tim2, clocks: &CoreClocks) -> Self {
        let timer = timer.tick_timer(Self::MEGAHERTZ.MHz(), power, clocks);
        Self(Mutex::new((timer, Cell::new(0))))
    }
}

// SAFETY: only the main loop attaches to the heap, so there is one thread.
unsafe impl Port for MainLoop {
    fn now(&self) -> u64 {
        interrupt::free(|section| {
            let (timer, counts) = self.0.borrow(section);
            counts.update(|last| last + u64::from(timer.counter().wrapping_sub(last as u32)));
            counts.get().wrapping_mul((1000 / Self::MEGAHERTZ).into())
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

/// Instead of the other: the AXI SRAM takes the tables for 8 MiB of `sdram`, which is set up and
/// starts at its bank's address. It takes the MPU's region 0.
pub fn heap_in_sdram(
    port: &'static MainLoop,
    sdram: &'static mut [MaybeUninit<u8>],
    mpu: &mut MPU,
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
    let objects = sdram.get_mut(..OBJECT_BYTES)?;
    map_as_normal_memory(mpu, objects)?;
    Heap::with_two_memories(tables, objects, port, &CONFIG).ok()
}

/// By default the SDRAM's banks are Device memory, where an unaligned access faults. Copying or
/// hashing a string makes one. `None` unless `memory` is aligned to its size, a power of two.
fn map_as_normal_memory(mpu: &mut MPU, memory: &[MaybeUninit<u8>]) -> Option<()> {
    const ENABLE: u32 = 1;
    const DEFAULT_MAP_ELSEWHERE: u32 = 1 << 2;
    const NEVER_EXECUTE: u32 = 1 << 28;
    const READ_WRITE: u32 = 0b011 << 24;
    const NORMAL_WRITE_BACK: u32 = 1 << 19 | 0b11 << 16;
    let (start, bytes) = (memory.as_ptr().addr(), memory.len());
    (bytes.is_power_of_two() && start.is_multiple_of(bytes)).then(|| {
        let size = (bytes.ilog2() - 1) << 1;
        asm::dmb();
        // SAFETY: the region covers only `memory`, and leaves it readable and writable.
        unsafe {
            mpu.rnr.write(0);
            mpu.rbar.write(start as u32);
            mpu.rasr.write(NEVER_EXECUTE | READ_WRITE | NORMAL_WRITE_BACK | size | ENABLE);
            mpu.ctrl.modify(|control| control | DEFAULT_MAP_ELSEWHERE | ENABLE);
        }
        asm::dsb();
        asm::isb();
    })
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
