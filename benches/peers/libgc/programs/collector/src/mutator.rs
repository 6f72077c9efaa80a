//! Allocation, through libgc's own calls.

use crate::{
    Array, Collection, Error, Gc, Object, Ref, ValueStack,
    memory::{WORD, address, pointer},
};
use std::{
    ffi::{c_int, c_void},
    ptr,
};

unsafe extern "C" {
    /// From `heap.c`. After it, an allocation that fails ends the process.
    fn start_collector(heap_bytes: usize, is_used_up: bool);
    fn GC_malloc(bytes: usize) -> *mut c_void;
    fn GC_malloc_atomic(bytes: usize) -> *mut c_void;
    fn GC_add_roots(start: *mut c_void, end: *mut c_void);
    fn GC_gcollect();
    fn fflush(stream: *mut c_void) -> c_int;
}

/// The heap's one user.
pub struct Mutator {
    stack: ValueStack,
}

impl Mutator {
    /// Starts libgc with a heap of `block_bytes`, which either `is_used_up` before a collection or
    /// is a limit that libgc grows towards. The value stack lies outside, as g1gc's does.
    ///
    /// # Safety
    ///
    /// It must be called only once, on the main thread, and only that thread may use the crate.
    /// References must be kept only on its stack or in the collected heap.
    pub unsafe fn new(block_bytes: usize, is_used_up: bool, stack_slots: usize) -> Self {
        let start = address(vec![0usize; stack_slots].leak().as_mut_ptr());
        // SAFETY: the caller promises the thread, and the slots are leaked for the stack alone.
        unsafe {
            start_collector(block_bytes, is_used_up);
            GC_add_roots(pointer(start), pointer(start + stack_slots * WORD));
            Self { stack: ValueStack::new(start, stack_slots) }
        }
    }

    /// Moves `value` into the heap. libgc neither clears nor scans an object without pointers.
    #[inline(always)]
    pub fn alloc<T: Object>(&mut self, value: T) -> Result<Ref<T>, Error> {
        let allocate = if const { T::SHAPE.has_pointers() } { GC_malloc } else { GC_malloc_atomic };
        // SAFETY: libgc has started, and gives aligned room of that size or does not return.
        let object = unsafe {
            let at = address(allocate(value.bytes()));
            pointer::<i32>(at).write(T::SHAPE.header());
            value.initialise(at);
            Gc::new(at)
        };
        object.hold()
    }

    /// A buffer that stays in place, as every object does. Its elements are aligned only to a word.
    pub fn alloc_buffer(&mut self, len: usize, align: usize) -> Result<Ref<Array<u8>>, Error> {
        self.alloc(Array::new(len.next_multiple_of(align), 0))
    }

    /// Collects the whole heap.
    pub fn collect(&mut self, _: Collection) {
        // SAFETY: libgc has started.
        unsafe { GC_gcollect() }
    }

    /// The value stack.
    #[inline(always)]
    pub fn stack(&self) -> &ValueStack {
        &self.stack
    }

    /// Prints the pauses that C still buffers, so that Rust's output does not land among them.
    pub fn flush_log(&self) {
        // SAFETY: null stands for every stream.
        unsafe { fflush(ptr::null_mut()) };
    }
}
