//! Making a heap.

#[cfg(feature = "full")]
use crate::options;
use crate::{
    CHECKED, EXTRAS, LEAN, carve,
    config::Config,
    handles::Heap,
    inline::{G1GC_ABI_VERSION, Inline},
    memory::Memory,
    plan::Plan,
    port::Port,
    seal::Seal,
    status::{Outcome, Status, answer},
    text::{Message, Writer},
    time,
};
use core::{
    ffi::{c_char, c_void},
    mem::{ManuallyDrop, MaybeUninit, offset_of},
    ptr,
};

const DEFAULT_MUTATORS: usize = if LEAN { 1 } else { 4 };
const DEFAULT_ROOTS: usize = 128;

/// What the small library starts from. Code that a constant rules out is not linked.
#[cfg(not(feature = "full"))]
const BASE: g1gc::Config = {
    let swept = g1gc::Config::new().plan(g1gc::Plan::COMPACT);
    if LEAN {
        swept.plan(g1gc::Plan::SWEEP).max_roots(DEFAULT_ROOTS).max_mutators(1)
    } else if EXTRAS {
        swept
    } else {
        swept.max_roots(DEFAULT_ROOTS)
    }
};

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
    /// The way of collecting, such as `&g1gc_plan_sweep`; null leaves it to the options. The default
    /// is adaptive in the full library on a 64-bit machine with an operating system, sweep in the
    /// lean library, and else compact.
    pub plan: *const Plan,
    /// The bytes of the largest object that the program will allocate, or 0. A plan without a young
    /// generation keeps a place for one from the start, and for good.
    pub largest_object: usize,
    /// The most value stacks from `g1gc_add_stack` at a time.
    pub spare_stacks: usize,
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
    let (port, numbers) = unsafe { (setup.port.as_ref(), setup.config.as_ref()) };
    // Without the extras, nothing can have changed a config.
    let numbers = numbers.filter(|_| EXTRAS);
    // SAFETY: the caller's promise.
    let mut memory = unsafe { Memory::of(setup.block, setup.block_size, numbers) }?;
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
    let mut config = unsafe { refuse_options(setup, why) }.map(|()| BASE)?;

    let or = |given, default| if given == 0 { default } else { given };
    let (mutators, roots) =
        (or(setup.max_mutators, DEFAULT_MUTATORS), or(setup.max_roots, DEFAULT_ROOTS));
    let roots_grow = numbers.is_some_and(Config::grows_roots);
    if LEAN {
        if mutators > DEFAULT_MUTATORS || roots > DEFAULT_ROOTS || roots_grow {
            why.text("the lean library has one mutator and 128 roots");
            return Err(Status::LeftOut);
        }
    } else {
        config = config.max_mutators(mutators);
        if !roots_grow {
            config = config.max_roots(roots);
        }
    }
    let roots = if LEAN || roots_grow { DEFAULT_ROOTS } else { roots };
    if setup.pause_goal_ns != 0 {
        config = config.pause_goal(time::duration(setup.pause_goal_ns));
    }
    if let Some(numbers) = numbers {
        // SAFETY: the caller's promise.
        config = unsafe { numbers.over(config) };
    }
    // SAFETY: the caller's promise.
    if let Some(Plan(plan)) = unsafe { setup.plan.as_ref() } {
        config = config.plan(*plan);
    }
    if setup.largest_object != 0 {
        config = config.largest_object(setup.largest_object);
    }
    if EXTRAS && setup.spare_stacks != 0 {
        config = config.spare_stacks(setup.spare_stacks);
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
    let (seal, offer) = (Seal::default(), Default::default());
    let heap = &*home.write(Heap { seal, core, port, seats, serials, roots_grow, offer });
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
