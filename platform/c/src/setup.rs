//! Making a heap.

#[cfg(feature = "full")]
use crate::options;
use crate::{
    CHECKED, FULL,
    carve::{self, Bytes},
    config::Config,
    handles::Heap,
    inline::{G1GC_ABI_VERSION, Inline},
    port::Port,
    seal::Seal,
    status::{Outcome, Status, answer, ensure},
    text::{Message, Writer},
};
use core::{
    ffi::{c_char, c_void},
    mem::{ManuallyDrop, MaybeUninit, offset_of},
    ptr,
    time::Duration,
};
use g1gc::ConfigError;

const DEFAULT_MUTATORS: usize = 4;
const DEFAULT_ROOTS: usize = 128;

/// What the header's `G1GC_ABI` must come to.
const ABI: u32 = G1GC_ABI_VERSION << 24
    | (size_of::<Setup>() as u32) << 16
    | (size_of::<Port>() as u32) << 8
    | size_of::<Inline>() as u32;

/// What a heap is made from. Name the fields that you set: more may be added.
#[repr(C)]
pub struct Setup {
    /// The memory, with any alignment. The heap asks for no other.
    pub block: *mut c_void,
    pub block_size: usize,
    pub port: *const Port,
    /// Options in HotSpot's spelling (docs/options.md), or null. Not for the small library.
    pub options: *const c_char,
    /// The most mutators attached at a time; 0 means 4.
    pub max_mutators: usize,
    /// The most roots and pins at a time; 0 means 128.
    pub max_roots: usize,
    /// Takes the log that the options ask for, in pieces with no zero byte at the end. It runs
    /// outside pauses, on one thread at a time, and must not call the library.
    pub log: Option<unsafe extern "C" fn(context: *mut c_void, text: *const c_char, size: usize)>,
    pub log_context: *mut c_void,
    /// The longest that a pause should take; 0 leaves it to `options`, or at 200 ms.
    pub pause_goal_ns: u64,
    /// Options as numbers, or null. They override those in `options`.
    pub config: *const Config,
    /// A second memory for the locks and tables, or null. `block` then holds the objects, and only
    /// ever sees plain loads and stores, so it may be external RAM.
    pub tables: *mut c_void,
    pub tables_size: usize,
}

/// The entry point of programs whose header has no `G1GC_ABI`, and a setup that ends before
/// `pause_goal_ns`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn g1gc_heap_new(
    setup: *const Setup,
    heap: *mut *mut Heap,
    message: *mut Message,
) -> Status {
    const KNOWN: usize = offset_of!(Setup, log_context) + size_of::<*mut c_void>();
    let mut whole = MaybeUninit::<Setup>::zeroed();
    // SAFETY: the contract covers that many bytes, and zero is the default of every other field.
    unsafe {
        if setup.is_null() {
            return g1gc_heap_start(ABI, setup, heap, message);
        }
        ptr::copy_nonoverlapping(setup.cast::<u8>(), whole.as_mut_ptr().cast(), KNOWN);
        g1gc_heap_start(ABI, whole.as_ptr(), heap, message)
    }
}

/// What `g1gc_heap_new` calls, for bindings that cannot use an inline function. Unless `abi` is the
/// library's own `G1GC_ABI`, it reads nothing and gives `G1GC_STATUS_MISMATCH`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn g1gc_heap_start(
    abi: u32,
    setup: *const Setup,
    heap: *mut *mut Heap,
    message: *mut Message,
) -> Status {
    // SAFETY: the contract.
    unsafe {
        let why = &mut Writer::new(message);
        answer(heap, || {
            if abi != ABI {
                why.text("g1gc.h is not this library's");
                return Err(Status::Mismatch);
            }
            start(setup.as_ref().ok_or(Status::Null)?, why)
        })
    }
}

/// # Safety
///
/// The contract, which also gives us the memory and makes the port last.
unsafe fn start(setup: &Setup, why: &mut Writer<'_>) -> Outcome<*mut Heap> {
    // SAFETY: the caller's promise.
    let (port, numbers, mut memory) =
        unsafe { (setup.port.as_ref(), setup.config.as_ref(), Memory::of(setup)?) };
    let port = port.ok_or(Status::Null)?;
    if let Some(flaw) = port.flaw() {
        why.text(flaw);
        return Err(Status::BadSetup);
    }
    #[cfg(feature = "full")]
    // SAFETY: the caller's promise.
    let options = unsafe { options::parse(setup.options, setup.log.is_some(), why) };
    #[cfg(feature = "full")]
    let options = options.ok_or(Status::BadSetup)?;
    #[cfg(feature = "full")]
    let mut config = options.config();
    #[cfg(not(feature = "full"))]
    // SAFETY: the caller's promise.
    let mut config = unsafe { refuse_options(setup, why) }.map(|()| g1gc::Config::new())?;

    let or = |given, default| if given == 0 { default } else { given };
    let (mutators, roots) =
        (or(setup.max_mutators, DEFAULT_MUTATORS), or(setup.max_roots, DEFAULT_ROOTS));
    let numbers = numbers.filter(|_| cfg!(feature = "extras"));
    let roots_grow = numbers.is_some_and(Config::grows_roots);
    config = config.max_mutators(mutators);
    if !roots_grow {
        config = config.max_roots(roots);
    }
    if setup.pause_goal_ns != 0 {
        config = config.pause_goal(Duration::from_nanos(setup.pause_goal_ns));
    }
    if let Some(numbers) = numbers {
        // SAFETY: the caller's promise.
        config = unsafe { numbers.over(config) };
    }
    memory.limit(&config, why)?;

    #[cfg(feature = "full")]
    let config = {
        let sink = setup.log.map(|write| options::Sink { write, context: setup.log_context });
        options::with_log(config, &options, sink, memory.fast())
            .ok_or_else(|| memory.far_too_small(why))?
    };
    let seats = carve::defaults(memory.fast(), mutators);
    let serials = carve::defaults(memory.fast(), if CHECKED { roots } else { 0 });
    let (home, anchor) = (carve::one(memory.fast()), carve::anchor(&mut memory.block));
    let (Some(seats), Some(serials), Some(home), Some(anchor)) = (seats, serials, home, anchor)
    else {
        return Err(memory.far_too_small(why));
    };
    let core = ManuallyDrop::new(memory.into_heap(port, config, why)?);
    let heap = &*home.write(Heap { seal: Seal::default(), core, port, seats, serials, roots_grow });
    anchor.write(heap);
    heap.seal.set(Heap::KEY);
    #[cfg(feature = "full")]
    options.warnings().take(1).for_each(|warning| _ = why.show(&warning));
    Ok(ptr::from_ref(heap).cast_mut())
}

/// # Safety
///
/// The contract.
#[cfg(not(feature = "full"))]
unsafe fn refuse_options(setup: &Setup, why: &mut Writer<'_>) -> Outcome {
    // SAFETY: the caller's promise.
    if unsafe { setup.options.as_ref() }.is_none_or(|&first| first == 0) {
        return Ok(());
    }
    why.text("the small library reads no options: use pause_goal_ns and g1gc_configure");
    Err(Status::LeftOut)
}

/// What is left of a setup's memory.
struct Memory {
    block: Bytes,
    tables: Option<Bytes>,
    /// The sizes before the library took its part.
    block_size: usize,
    tables_size: usize,
}

impl Memory {
    /// # Safety
    ///
    /// As for [`carve::block`].
    unsafe fn of(setup: &Setup) -> Outcome<Self> {
        let &Setup { block, block_size, tables, tables_size, .. } = setup;
        let has_tables = !tables.is_null() || tables_size != 0;
        let is_apart = block.addr().saturating_add(block_size) <= tables.addr()
            || tables.addr().saturating_add(tables_size) <= block.addr();
        ensure(!has_tables || is_apart, Status::BadArgument)?;
        // SAFETY: the caller's promise, and the two do not overlap.
        unsafe {
            let tables = if has_tables { Some(carve::block(tables, tables_size)?) } else { None };
            Ok(Self { block: carve::block(block, block_size)?, tables, block_size, tables_size })
        }
    }

    /// The memory in which atomics work.
    fn fast(&mut self) -> &mut Bytes {
        self.tables.as_mut().unwrap_or(&mut self.block)
    }

    /// Checks the options, and cuts the block down to `-Xmx`.
    fn limit(&mut self, config: &g1gc::Config, why: &mut Writer<'_>) -> Outcome {
        let size = config.max_heap_bytes().unwrap_or(self.block_size);
        config.max_heap(size).check().map_err(|error| explain(error, why))?;
        if self.block.split_off_mut(size..).is_none() {
            why.text("-Xmx is ").number(size).text(" bytes, and the block has ");
            why.number(self.block_size);
            return Err(Status::BadSetup);
        }
        self.block_size = size;
        Ok(())
    }

    fn far_too_small(&self, why: &mut Writer<'_>) -> Status {
        why.text("the block has ").number(self.block_size).text(" bytes");
        if self.tables.is_some() {
            why.text(" and the tables ").number(self.tables_size);
        }
        why.text(", which is far too few");
        Status::BadSetup
    }

    fn into_heap(
        self,
        port: &'static Port,
        config: g1gc::Config,
        why: &mut Writer<'_>,
    ) -> Outcome<g1gc::Heap> {
        let Self { block, tables, block_size, tables_size } = self;
        // -Xmx and -Xms count what the library has taken too.
        let mut config = config.max_heap(block.len());
        if cfg!(feature = "extras") && config.check().is_err() {
            config = config.min_heap(block.len());
        }
        let heap = match tables {
            Some(tables) => g1gc::Heap::with_two_memories(tables, block, port, &config),
            None => g1gc::Heap::new(block, port, &config),
        };
        heap.map_err(|error| {
            let (what, size, lack) = match error.cause() {
                ConfigError::BlockTooSmall { given, needed, .. } => {
                    ("the block has ", block_size, needed - given)
                }
                ConfigError::TablesTooSmall { given, needed, .. } => {
                    ("the memory for the tables has ", tables_size, needed - given)
                }
                cause => return explain(cause, why),
            };
            why.text(what).number(size).text(" bytes, and needs ").number(size + lack);
            Status::BadSetup
        })
    }
}

fn explain(error: ConfigError, why: &mut Writer<'_>) -> Status {
    match error {
        _ if FULL => why.show(&error),
        ConfigError::Conflict { option, other, .. } => {
            why.text(option).text(" is too large for ").text(other)
        }
        ConfigError::OutOfRange { option, .. }
        | ConfigError::NotPowerOfTwo { option, .. }
        | ConfigError::Zero { option, .. } => why.text(option).text(" cannot have that value"),
        _ => why.text("the heap would be too large, or have too many regions"),
    };
    Status::BadSetup
}
