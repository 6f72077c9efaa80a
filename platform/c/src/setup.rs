//! Making a heap from a block and an option string.

use crate::{
    CHECKED,
    heap::{Heap, Seal},
    mutator::Mutator,
    port::Port,
    root::Serials,
    status::{Outcome, Status, answer},
    text::{self, Message},
};
use core::{
    ffi::{c_char, c_void},
    fmt,
    mem::{ManuallyDrop, MaybeUninit},
    slice,
};
use g1gc::{ConfigError, Log, Options};
use portable_atomic::AtomicU32;

const DEFAULT_MUTATORS: usize = 4;
const DEFAULT_ROOTS: usize = 128;

/// What a heap is made from. Name the fields that you set: more may be added.
#[repr(C)]
pub struct Setup {
    /// The memory, with any alignment. The heap asks for no other.
    pub block: *mut c_void,
    pub block_size: usize,
    pub port: *const Port,
    /// Options in HotSpot's spelling (docs/options.md), or null.
    pub options: *const c_char,
    /// The most mutators attached at a time; 0 means 4.
    pub max_mutators: usize,
    /// The most roots and pins at a time; 0 means 128.
    pub max_roots: usize,
    /// Takes the log that the options ask for, in pieces with no zero byte at the end. It runs
    /// outside pauses, on one thread at a time, and must not call the library.
    pub log: Option<unsafe extern "C" fn(context: *mut c_void, text: *const c_char, size: usize)>,
    pub log_context: *mut c_void,
}

/// Makes a heap and starts its workers.
///
/// `message`, unless null, gets the reason for `G1GC_STATUS_BAD_SETUP`, or else a warning or nothing.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn g1gc_heap_new(
    setup: *const Setup,
    heap: *mut *mut Heap,
    message: *mut Message,
) -> Status {
    // SAFETY: the contract, which also gives us the block and makes the port last.
    unsafe {
        let tell = |text: &dyn fmt::Display| text::tell(message, format_args!("{text}"));
        tell(&"");
        answer(heap, || {
            let setup = setup.as_ref().ok_or(Status::Null)?;
            let port = setup.port.as_ref().ok_or(Status::Null)?;
            let block = block(setup.block, setup.block_size)?;
            build(setup, port, block, text::read(setup.options), &tell).ok_or(Status::BadSetup)
        })
    }
}

/// # Safety
///
/// `start` is null, or begins `size` bytes that are ours from now on.
pub(crate) unsafe fn block(start: *mut c_void, size: usize) -> Outcome<Bytes> {
    if start.is_null() {
        return Err(Status::Null);
    } else if size > isize::MAX as usize || start.expose_provenance().checked_add(size).is_none() {
        return Err(Status::BadArgument);
    }
    // SAFETY: the caller's promise.
    Ok(unsafe { slice::from_raw_parts_mut(start.cast(), size) })
}

type Bytes = &'static mut [MaybeUninit<u8>];

/// Gives `None` after telling why.
fn build(
    setup: &Setup,
    port: &'static Port,
    mut block: Bytes,
    options: Outcome<&str>,
    tell: &dyn Fn(&dyn fmt::Display),
) -> Option<*mut Heap> {
    let options = options.map_err(|_| tell(&"the options are not UTF-8")).ok()?;
    let options = Options::parse(options).map_err(|error| tell(&error)).ok()?;
    if let Some(flaw) = port.flaw().or_else(|| log_flaw(setup, &options)) {
        tell(&flaw);
        return None;
    }
    let or = |given, default| if given == 0 { default } else { given };
    let (mutators, roots) =
        (or(setup.max_mutators, DEFAULT_MUTATORS), or(setup.max_roots, DEFAULT_ROOTS));
    let config = options.config().max_mutators(mutators).max_roots(roots);
    let size = config.max_heap_bytes().unwrap_or(block.len());
    let mut config = config.max_heap(size);
    config.check().map_err(|error| tell(&error)).ok()?;
    let given = block.len();
    if block.split_off_mut(size..).is_none() {
        tell(&format_args!("-Xmx is {size} bytes, and the block has {given}"));
        return None;
    }

    let sink = setup.log.filter(|_| options.log().is_enabled());
    let log = sink.map(|write| Log::new(Sink { write, context: setup.log_context }, options.log()));
    let Some((log, seats, serials, home)) = carve(&mut block, log, mutators, roots) else {
        tell(&format_args!("the block has {size} bytes, which is far too few"));
        return None;
    };
    if let Some(log) = log {
        config = config.listener(log);
    }
    // -Xmx and -Xms count our tables too.
    let (ours, mut config) = (size - block.len(), config.max_heap(block.len()));
    if config.check().is_err() {
        config = config.min_heap(block.len());
    }
    let core = g1gc::Heap::new(block, port, &config).map_err(|error| match error.cause() {
        ConfigError::BlockTooSmall { needed, .. } => {
            tell(&format_args!("the block has {size} bytes, and needs {}", needed + ours));
        }
        cause => tell(&cause),
    });
    let core = ManuallyDrop::new(core.ok()?);
    let heap = home.write(Heap { seal: Seal::default(), core, port, seats, serials });
    heap.seal.set(Heap::KEY);
    options.warnings().take(1).for_each(|warning| tell(&warning));
    Some(heap)
}

fn log_flaw(setup: &Setup, options: &Options<'_>) -> Option<&'static str> {
    if options.log_file().is_some() {
        Some("-Xloggc: the library opens no files; use -verbose:gc and a log function")
    } else {
        (options.log().is_enabled() && setup.log.is_none())
            .then_some("the options ask for a log, and the setup has no log function")
    }
}

type Tables =
    (Option<&'static Log<Sink>>, &'static [Mutator], Serials, &'static mut MaybeUninit<Heap>);

/// Cuts this library's own tables off the front of the block. The heap must come last.
fn carve(block: &mut Bytes, log: Option<Log<Sink>>, seats: usize, roots: usize) -> Option<Tables> {
    let log = match log {
        Some(log) => Some(&*cut(block, 1)?.first_mut()?.write(log)),
        None => None,
    };
    let seats = defaults::<Mutator>(block, seats)?;
    let serials = Serials(defaults::<AtomicU32>(block, if CHECKED { roots } else { 0 })?);
    Some((log, seats, serials, cut(block, 1)?.first_mut()?))
}

fn cut<T>(block: &mut Bytes, count: usize) -> Option<&'static mut [MaybeUninit<T>]> {
    block.split_off_mut(..block.as_ptr().addr().wrapping_neg() % align_of::<T>())?;
    let bytes = block.split_off_mut(..count * size_of::<T>())?;
    // SAFETY: the bytes are aligned, enough, and ours alone.
    Some(unsafe { slice::from_raw_parts_mut(bytes.as_mut_ptr().cast(), count) })
}

fn defaults<T: Default>(block: &mut Bytes, count: usize) -> Option<&'static [T]> {
    let places = cut::<T>(block, count)?;
    places.fill_with(|| MaybeUninit::new(T::default()));
    // SAFETY: all of them have just been written.
    Some(unsafe { slice::from_raw_parts(places.as_ptr().cast(), count) })
}

struct Sink {
    write: unsafe extern "C" fn(*mut c_void, *const c_char, usize),
    context: *mut c_void,
}

// SAFETY: the header says that the log function runs on any thread.
unsafe impl Send for Sink {}

impl fmt::Write for Sink {
    fn write_str(&mut self, text: &str) -> fmt::Result {
        // SAFETY: the program gave this function for this purpose.
        unsafe { (self.write)(self.context, text.as_ptr().cast(), text.len()) };
        Ok(())
    }
}
