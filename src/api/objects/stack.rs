//! A runtime's own value stack as roots.

use super::value::Value;
use crate::{
    api::{error::Error, heap::mutator::Mutator},
    base::sync::Relaxed,
    heap::{addr::Word, locals::ThreadLocals},
};
use core::{fmt, marker::PhantomData};

/// A mutator's stack of values, all of which are roots. It may be deep: pauses then pass over the
/// values that have not changed.
///
/// ```
/// # use g1gc::{Array, Collection};
/// # let heap = g1gc_std::heap(&g1gc::Config::new().max_heap(1 << 16))?;
/// # let mut m = heap.attach()?;
/// m.offer_stack(vec![0; 256].leak())?;
/// let bytes = m.alloc(Array::new(3, 7u8))?;
/// m.stack().push(bytes.get(&m).into())?;
/// drop(bytes);
/// m.collect(Collection::Full);
/// let bytes = m.stack().pop().and_then(|top| top.downcast::<Array<u8>>());
/// assert_eq!(bytes.map(|bytes| bytes.at(2)), Some(7));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Copy)]
pub struct ValueStack<'m> {
    locals: &'m ThreadLocals,
    _one_thread: PhantomData<*const ()>,
}

impl Mutator {
    /// Gives this mutator an empty value stack in `memory`, until it detaches. Returns the memory
    /// that its stack had before, so offering `&mut []` takes it back.
    #[cfg(not(loom))]
    pub fn offer_stack(&mut self, memory: &'static mut [u32]) -> Result<&'static mut [u32], Error> {
        use crate::{base::sync::PlainU32, heap::roots::RootIndex};
        let Self { thread, .. } = self;
        if memory.len() > RootIndex::LIMIT / 2 / thread.runtime.safepoints.max_mutators() {
            return Err(Error::StackTooLarge);
        }
        thread.locals.memory.roots.note_stack(thread.locals.stack);
        // SAFETY: the two types have one layout, and the memory is ours alone.
        let slots = unsafe { &*(core::ptr::from_mut(memory) as *const [PlainU32]) };
        let before = thread.locals.stack.replace(slots);
        // SAFETY: it is empty or came from the cast above, and nothing else refers to it now.
        Ok(unsafe {
            core::slice::from_raw_parts_mut(before.as_ptr().cast_mut().cast(), before.len())
        })
    }

    /// Its value stack, which has no room until memory is offered.
    #[inline]
    pub fn stack(&self) -> ValueStack<'_> {
        ValueStack { locals: self.locals(), _one_thread: PhantomData }
    }
}

// Relaxed throughout: only this thread and a pause touch the slots.
impl<'m> ValueStack<'m> {
    /// The number of values.
    #[inline]
    pub fn len(self) -> usize {
        self.locals.stack.used().len()
    }

    /// Whether it has no values.
    pub fn is_empty(self) -> bool {
        self.len() == 0
    }

    /// Adds a value on top. Panics if it refers into another heap.
    #[inline]
    pub fn push(self, value: Value<'_>) -> Result<(), Error> {
        let fits = self.locals.stack.push(value.word_in(self.locals));
        if fits { Ok(()) } else { Err(Error::StackFull) }
    }

    /// Takes the top value off.
    #[inline]
    pub fn pop(self) -> Option<Value<'m>> {
        let index = self.len().checked_sub(1)?;
        let value = self.at(index);
        self.truncate(index);
        Some(value)
    }

    /// Drops all but the lowest `len` values.
    #[inline]
    pub fn truncate(self, len: usize) {
        self.locals.stack.truncate(len);
    }

    /// The value at `index`, counted from the bottom. Panics if that is out of bounds.
    #[inline]
    #[track_caller]
    pub fn at(self, index: usize) -> Value<'m> {
        // SAFETY: the slots in use hold encoded values, which every collection updates.
        unsafe {
            Value::from_word(Word(self.locals.stack.used()[index].load(Relaxed)), self.locals)
        }
    }

    /// Replaces the value at `index`. Panics like [`at`](Self::at) and [`push`](Self::push).
    #[inline]
    #[track_caller]
    pub fn set_at(self, index: usize, value: Value<'_>) {
        self.locals.stack.set(index, value.word_in(self.locals));
    }
}

impl fmt::Debug for ValueStack<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_list().entries((0..self.len()).map(|index| self.at(index))).finish()
    }
}
