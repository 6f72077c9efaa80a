//! Blocks from the global allocator.

use crate::{StdPort, os};
use g1gc::{Config, ConfigError, Heap, Remains};
use std::{
    alloc::Layout,
    fmt,
    mem::{MaybeUninit, take},
    ptr::NonNull,
    sync::{Mutex, PoisonError},
};

const PAGE: usize = 4096;
const HUGE_PAGE: usize = 2 << 20;
/// In a smaller block, a huge page that is barely used would be a large part of its memory.
const LEAST_FOR_HUGE_PAGES: usize = 8 * HUGE_PAGE;
const DEFAULT_BYTES: usize = 64 << 20;

/// Why [`heap`] failed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum HeapError {
    /// The options make no heap.
    Config(ConfigError),
    /// The system would not give a block of this many bytes.
    NoBlock(usize),
}

impl fmt::Display for HeapError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Config(error) => error.fmt(f),
            Self::NoBlock(bytes) => write!(f, "the system would not give a block of {bytes} bytes"),
        }
    }
}

impl std::error::Error for HeapError {}

fn layout(bytes: usize) -> Option<Layout> {
    let page = if bytes >= LEAST_FOR_HUGE_PAGES { HUGE_PAGE } else { PAGE };
    Layout::from_size_align(bytes.max(1), page).ok()
}

/// A page-aligned block that is never freed, or `None` if the system has none so large.
/// [`Heap::close`] gives it back for another heap.
///
/// On Linux, one of 16 MiB or more asks for transparent huge pages.
pub fn block(bytes: usize) -> Option<&'static mut [MaybeUninit<u8>]> {
    let layout = layout(bytes)?;
    // SAFETY: the layout is not empty.
    let start = NonNull::new(unsafe { std::alloc::alloc(layout) })?;
    // SAFETY: the allocation has this many bytes, and is ours alone. Only `heap` frees one, its own.
    let block = unsafe { std::slice::from_raw_parts_mut(start.as_ptr().cast(), bytes) };
    if layout.align() == HUGE_PAGE {
        os::prefer_huge_pages(block);
    }
    Some(block)
}

/// A [`block`] whose pages the system has already supplied, so that no pause waits for one.
pub fn touched_block(bytes: usize) -> Option<&'static mut [MaybeUninit<u8>]> {
    let block = block(bytes)?;
    for byte in block.iter_mut().step_by(PAGE) {
        byte.write(1);
    }
    Some(std::hint::black_box(block))
}

/// A heap on [`StdPort`], in a new [`block`] of [`Config::max_heap`] bytes, or else of 64 MiB.
///
/// The block is freed when the heap ends. If a root outlives the heap, the block goes after that
/// root, when the next of these heaps is made or ends.
pub fn heap(config: &Config) -> Result<Heap, HeapError> {
    free_unused(None);
    let bytes = config.max_heap_bytes().unwrap_or(DEFAULT_BYTES);
    config.geometry(bytes).map_err(HeapError::Config)?;
    let block = block(bytes).ok_or(HeapError::NoBlock(bytes))?;
    let mut heap = Heap::new(block, &StdPort, config).map_err(|error| {
        let cause = error.cause();
        // SAFETY: the error gives back the whole block.
        unsafe { free(error.into_block()) };
        HeapError::Config(cause)
    })?;
    heap.on_end(|remains| free_unused(Some(remains)));
    Ok(heap)
}

/// Frees the blocks of the heaps that have ended and have no root left.
fn free_unused(latest: Option<Remains>) {
    static ENDED: Mutex<Vec<Remains>> = Mutex::new(Vec::new());
    let mut ended = ENDED.lock().unwrap_or_else(PoisonError::into_inner);
    for remains in take(&mut *ended).into_iter().chain(latest) {
        match remains.into_block() {
            // SAFETY: it is the whole block that `heap` was made in.
            Ok(block) => unsafe { free(block) },
            Err(remains) => ended.push(remains),
        }
    }
}

/// # Safety
///
/// It is the whole of what [`block`] gave.
unsafe fn free(block: *mut [MaybeUninit<u8>]) {
    if let Some((bytes, layout)) = NonNull::new(block as *mut [u8]).zip(layout(block.len())) {
        // SAFETY: the block is ours, and was allocated with this layout. An allocator may keep what
        // it gets back, so the pages are returned first.
        unsafe {
            os::release(bytes);
            std::alloc::dealloc(block.cast(), layout);
        }
    }
}
