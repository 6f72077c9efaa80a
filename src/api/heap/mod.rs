//! A heap, from its creation to its end.

pub mod block;
mod end;
pub mod mutator;
pub mod parked;
pub mod stats;

use super::{
    config::{Config, geometry::Geometry, plan::Plan},
    error::{ConfigError, Error, SetupError},
    heap::{mutator::Mutator, stats::Stats},
};
use crate::{
    base::{event::Event, lock::Sharing, port::Port},
    heap::{
        Memory,
        block::{BumpAllocator, REGION_ALIGN},
    },
    observe::queue::Queue,
    run::{
        runtime::{
            HeapLayout, Runtime,
            tenure::{Remains, Will},
        },
        worker,
    },
    trace::WORKERS,
};
use core::{
    fmt,
    mem::{ManuallyDrop, MaybeUninit},
    ops::Range,
    ptr::NonNull,
};

/// A collected heap in one block of memory. Share it between threads by reference.
///
/// It ends when it and all its mutators have been dropped, in any order. That runs the remaining
/// finalizers and stops the workers; [`close`](Self::close) also gives the block back.
///
/// ```
/// # use g1gc::{Block, Config, Heap};
/// static BLOCK: Block<{ 64 * 1024 }> = Block::new();
/// let heap = Heap::new(BLOCK.take().unwrap(), &g1gc_std::StdPort, &Config::new())?;
/// let m = heap.attach()?;
/// let heap = heap.close().expect_err("a mutator is attached");
/// drop(m);
/// assert_eq!(heap.close().unwrap().len(), 64 * 1024);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct Heap {
    pub(crate) runtime: &'static Runtime,
    block: NonNull<[MaybeUninit<u8>]>,
    /// Empty, unless the tables lie apart from the block.
    tables: NonNull<[MaybeUninit<u8>]>,
    geometry: Geometry,
    heir: Option<fn(Remains)>,
}

// SAFETY: the blocks are only kept to be given back, and the runtime is `Sync`.
unsafe impl Send for Heap {}
// SAFETY: as for `Send`.
unsafe impl Sync for Heap {}

impl Heap {
    /// Makes a heap in `block`, which may have any alignment, and starts its workers.
    #[inline(never)]
    pub fn new(
        block: &'static mut [MaybeUninit<u8>],
        port: &'static dyn Port,
        config: &Config,
    ) -> Result<Self, SetupError> {
        let skipped = misalignment(block);
        let layout = config.heap_layout(block.len(), skipped, port.cores());
        let (plan, queue) = match layout.and_then(|plan| {
            commit(port, block, skipped + Geometry::of(&plan).capacity_bytes..plan.block_bytes)?;
            prepare(plan, config)
        }) {
            Ok(prepared) => prepared,
            Err(cause) => return Err(SetupError { cause, block, tables: &mut [] }),
        };
        let (block, bytes) = lend(block, skipped..plan.block_bytes);
        let runtime = start(&mut allocator(bytes, &plan, port), &plan, config, queue, port);
        Ok(Self {
            runtime,
            block,
            tables: NonNull::from(&mut []),
            geometry: Geometry::of(&plan),
            heir: None,
        })
    }

    /// Makes a heap whose locks and tables are in one block, and whose objects are in another.
    ///
    /// The second only ever sees plain loads and stores. So it may be external RAM, in which many
    /// chips cannot do an atomic read-modify-write. [`Config::table_bytes`] gives the size for the
    /// first, about a twentieth of the second. Options for the heap's size are about the second.
    ///
    /// ```
    /// # use g1gc::{Config, Heap, take_block};
    /// // On a chip, a `link_section` would put the objects in external RAM.
    /// let (tables, objects) = (take_block!(96 << 10).unwrap(), take_block!(1 << 20).unwrap());
    /// let heap = Heap::with_two_memories(tables, objects, &g1gc_std::StdPort, &Config::new())?;
    /// assert!(heap.geometry().capacity_bytes > 1020 << 10);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    #[inline(never)]
    pub fn with_two_memories(
        tables: &'static mut [MaybeUninit<u8>],
        objects: &'static mut [MaybeUninit<u8>],
        port: &'static dyn Port,
        config: &Config,
    ) -> Result<Self, SetupError> {
        let (given, tables_skipped, skipped) =
            (tables.len(), misalignment(tables), misalignment(objects));
        let layout = config.split_heap_layout(objects.len(), skipped, port.cores());
        let (plan, queue) = match layout.and_then(|(plan, needed)| {
            let needed = needed + tables_skipped;
            if needed > given {
                return Err(ConfigError::TablesTooSmall { given, needed });
            }
            // A few bytes behind the regions count among the tables.
            commit(port, objects, skipped + Geometry::of(&plan).capacity_bytes..plan.block_bytes)?;
            commit(port, tables, tables_skipped..given)?;
            prepare(plan, config)
        }) {
            Ok(prepared) => prepared,
            Err(cause) => return Err(SetupError { cause, block: objects, tables }),
        };
        let (block, regions) = lend(objects, skipped..plan.block_bytes);
        let (tables, bytes) = lend(tables, tables_skipped..given);
        let plan = HeapLayout { block_bytes: plan.block_bytes.saturating_add(given), ..plan };
        let runtime = start(
            &mut allocator(bytes, &plan, port).with_regions_in(regions),
            &plan,
            config,
            queue,
            port,
        );
        Ok(Self { runtime, block, tables, geometry: Geometry::of(&plan), heir: None })
    }

    /// Makes the calling thread a mutator. It waits if a pause is under way.
    pub fn attach(&self) -> Result<Mutator, Error> {
        Mutator::attach(self.runtime)
    }

    /// How the block is divided.
    pub fn geometry(&self) -> Geometry {
        self.geometry
    }

    /// What the collector has done so far.
    pub fn stats(&self) -> Stats {
        Stats::of(self.runtime)
    }

    /// Runs the remaining finalizers, stops the workers and gives the block back.
    ///
    /// Fails, and gives the heap back, while a mutator or any kind of root remains.
    pub fn close(self) -> Result<&'static mut [MaybeUninit<u8>], Self> {
        self.close_two_memories().map(|[_, block]| block)
    }

    /// [`close`](Self::close), which gives back both blocks of
    /// [`with_two_memories`](Self::with_two_memories), in that order.
    pub fn close_two_memories(self) -> Result<[&'static mut [MaybeUninit<u8>]; 2], Self> {
        if !end::is_unused(self.runtime) {
            return Err(self);
        }
        end::finalize(self.runtime);
        if !end::is_unused(self.runtime) {
            return Err(self);
        }
        end::stop(self.runtime, true);
        // SAFETY: no mutator, root or worker is left, and without the heap nobody can make one.
        if !unsafe { end::vacate(self.runtime) } {
            return Err(self);
        }
        let mut heap = ManuallyDrop::new(self);
        // SAFETY: the same.
        Ok(unsafe { [heap.tables.as_mut(), heap.block.as_mut()] })
    }

    /// Has `heir` get the heap's [`Remains`] when it ends other than by [`close`](Self::close), so
    /// that the block can be freed. It runs on the thread that drops the heap or its last mutator.
    pub fn on_end(&mut self, heir: fn(Remains)) {
        self.heir = Some(heir);
    }
}

/// The bytes before a block's first aligned one.
fn misalignment(block: &[MaybeUninit<u8>]) -> usize {
    block.as_ptr().addr().wrapping_neg() % REGION_ALIGN
}

/// A pointer by which to give the block back, and the part of it to use until then.
fn lend(
    block: &'static mut [MaybeUninit<u8>],
    used: Range<usize>,
) -> (NonNull<[MaybeUninit<u8>]>, &'static mut [MaybeUninit<u8>]) {
    let mut block = NonNull::from(block);
    // SAFETY: the block is ours for ever, and closing uses the pointer only when nothing else
    // refers into it.
    (block, unsafe { block.as_mut() }.get_mut(used).unwrap_or_default())
}

/// Has the port back the part of a block that holds tables. Regions are backed as they are needed.
#[inline(always)]
fn commit(
    port: &dyn Port,
    block: &mut [MaybeUninit<u8>],
    tables: Range<usize>,
) -> Result<(), ConfigError> {
    let tables = NonNull::from(block.get_mut(tables).unwrap_or_default());
    let is_backed = port.commit(NonNull::slice_from_raw_parts(tables.cast(), tables.len()));
    if is_backed { Ok(()) } else { Err(ConfigError::NotCommitted) }
}

/// The last step that can fail: borrowing the program's event queue.
#[inline(always)]
fn prepare(
    plan: HeapLayout,
    config: &Config,
) -> Result<(HeapLayout, Option<&'static mut Queue>), ConfigError> {
    config.needs.set();
    let queue = plan.extras.queue().map(|lender| lender.lend().ok_or(ConfigError::QueueInUse));
    Ok((plan, queue.transpose()?))
}

fn allocator(
    bytes: &'static mut [MaybeUninit<u8>],
    plan: &HeapLayout,
    port: &'static dyn Port,
) -> BumpAllocator {
    BumpAllocator::new(bytes, Sharing::new(port, plan.size.mutators + plan.threads.background()))
}

fn start(
    allocator: &mut BumpAllocator,
    plan: &HeapLayout,
    config: &Config,
    queue: Option<&'static mut Queue>,
    port: &'static dyn Port,
) -> &'static Runtime {
    let memory = Memory::new(allocator, &plan.size, port);
    let runtime = Runtime::new(allocator, plan, queue, memory);
    if plan.extras.stress().is_some() {
        memory.pool.rotate();
    }
    runtime.counters.size_regions.set(plan.tuning.min_regions);
    runtime.event_log.emit(Event::Start {
        goal: plan.goal,
        block: u32::try_from(plan.block_bytes).unwrap_or(u32::MAX),
        region: plan.size.region_bytes(),
        regions: plan.size.regions,
    });
    runtime.event_log.emit(Event::Mode { classic: config.plan == Plan::CLASSIC });
    runtime.plan.start(runtime);
    runtime.deliver_events();
    if WORKERS {
        worker::start(runtime, plan.threads.background());
    }
    runtime
}

impl Drop for Heap {
    fn drop(&mut self) {
        let will = Will { end: end::end, block: self.block, heir: self.heir };
        if let Some(will) = self.runtime.tenure.bequeath(will) {
            end::end(self.runtime, will);
        }
    }
}

impl fmt::Debug for Heap {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Heap").field("geometry", &self.geometry).finish_non_exhaustive()
    }
}
