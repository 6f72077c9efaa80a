//! Objects that stay where they are, and buffers for DMA.

use crate::{
    api::{
        error::Error,
        heap::mutator::Mutator,
        objects::{
            array::{Array, MAX_BYTES, bounded},
            gc::Gc,
            handle::Root,
            object::Object,
            trace::Trace,
        },
    },
    heap::{
        addr::{Addr, Span, WORD},
        bulk,
        object::Header,
        regions::Region,
        shape::ARRAY_PREFIX,
    },
};
use core::{fmt, ptr::NonNull};

/// The largest page that machines commonly have.
const MAX_ALIGN: usize = 64 << 10;

/// A [`Root`] whose object does not move. It holds its whole region in place, so pin few objects
/// for long, or allocate them together.
///
/// ```
/// # use g1gc::{Array, Collection};
/// # let heap = g1gc_std::heap(&g1gc::Config::new().max_heap(1 << 16))?;
/// # let mut m = heap.attach()?;
/// let bytes = m.alloc(Array::new(4, 0u8))?.get(&m).pin()?;
/// let address = bytes.as_ptr();
/// bytes.write(0, b"ping");
/// m.collect(Collection::Full);
/// assert_eq!((bytes.as_ptr(), bytes.get(&m).at(0)), (address, b'p'));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct Pinned<T>(pub(crate) Root<T>);

impl<T> Gc<'_, T> {
    /// Keeps the object alive, and at this address, until the result is dropped.
    pub fn pin(self) -> Result<Pinned<T>, Error> {
        let root = self.root()?;
        if region(&root).pin() { Ok(Pinned(root)) } else { Err(Error::TooManyPins) }
    }
}

fn address<T>(root: &Root<T>) -> Addr {
    root.memory().words.dereference(root.cell.get())
}

fn region<T>(root: &Root<T>) -> &Region {
    let regions = &root.memory().regions;
    &regions[regions.containing(address(root))]
}

impl<T> Pinned<T> {
    /// The object, as any other.
    ///
    /// # Panics
    ///
    /// If `mutator` belongs to another heap.
    pub fn get<'m>(&self, mutator: &'m Mutator) -> Gc<'m, T> {
        self.0.get(mutator)
    }
}

/// These need no mutator, so they work in an interrupt handler, and during a pause.
impl<H: Trace> Pinned<Array<u8, H>> {
    /// The number of bytes.
    pub fn len(&self) -> usize {
        self.0.memory().words.array_len(address(&self.0)) as usize
    }

    /// Whether it has no bytes.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    fn byte(&self, index: usize) -> Addr {
        address(&self.0) + (Array::<u8, H>::SHAPE.fixed + index as u32)
    }

    /// The bytes, for a device or foreign code. The collector does not touch them while pinned.
    pub fn as_ptr(&self) -> NonNull<[u8]> {
        self.0.memory().words.range(Span::new(self.byte(0), self.len() as u32))
    }

    /// Reads the bytes from `start` on into `out`. Panics if they are out of bounds.
    #[track_caller]
    pub fn read(&self, start: usize, out: &mut [u8]) {
        let from =
            self.0.memory().words.ptr(self.byte(bounded(start, out.len(), self.len()).start));
        // SAFETY: the bytes are in bounds, and pinned.
        unsafe { bulk::copy(from, out.as_mut_ptr(), out.len()) }
    }

    /// Writes `bytes` from `start` on. Panics if they are out of bounds.
    #[track_caller]
    pub fn write(&self, start: usize, bytes: &[u8]) {
        let to =
            self.0.memory().words.ptr(self.byte(bounded(start, bytes.len(), self.len()).start));
        // SAFETY: as in `read`.
        unsafe { bulk::write(bytes, to) }
    }
}

/// The pin goes before the root, so a pinned region always has a live object.
impl<T> Drop for Pinned<T> {
    fn drop(&mut self) {
        region(&self.0).unpin();
    }
}

impl<T> fmt::Debug for Pinned<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Pinned<{}>", core::any::type_name::<T>())
    }
}

impl Mutator {
    /// A zeroed, pinned array of bytes. It starts on a multiple of `align`, a power of two up to
    /// 64 KiB, and its length is `len` rounded up to one, so nothing else shares its cache lines, or
    /// its pages. It needs up to `align` bytes more, which beside a young generation it keeps.
    ///
    /// ```
    /// # let heap = g1gc_std::heap(&g1gc::Config::new().max_heap(1 << 16))?;
    /// # let mut m = heap.attach()?;
    /// let buffer = m.alloc_buffer(100, 32)?;
    /// assert_eq!((buffer.as_ptr().addr().get() % 32, buffer.len()), (0, 128));
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn alloc_buffer(&mut self, len: usize, align: usize) -> Result<Pinned<Array<u8>>, Error> {
        if !align.is_power_of_two() || align > MAX_ALIGN {
            return Err(Error::BadAlignment);
        } else if len > MAX_BYTES as usize {
            return Err(Error::TooLarge);
        }
        let array = Array::new(len.next_multiple_of(align), 0u8);
        let header = Header::new(Array::<u8>::SHAPE).ok_or(Error::OutOfReach)?;
        let bytes = array.extent().ok_or(Error::TooLarge)?;
        let align = WORD.max(align as u32);
        let padded = bytes + align - WORD;
        let room = Span::new(self.reserve(padded)?, padded);
        let locals = self.locals();
        let address = locals.words.ptr(room.start + ARRAY_PREFIX).addr() as u32;
        let at = room.start + address.wrapping_neg() % align;
        let room = locals.memory.pool.trim_humongous(locals.memory, room, at);
        locals.words.fill_dead(Span { end: at, ..room });
        locals.words.write(at, header.0);
        array.write(locals, at);
        locals.words.fill_dead(Span { start: at + bytes, ..room });
        locals.commit(room);
        // SAFETY: the array has just been written there, and the mutator is borrowed.
        let buffer = unsafe { Gc::new(locals, at) }.pin();
        self.thread.deliver_events();
        buffer
    }
}
