//! A runtime's own value stack as roots.

use super::{gc::wrong_heap, value::Value};
use crate::{
    api::{error::Error, heap::mutator::Mutator},
    base::sync::Relaxed,
    heap::{addr::Word, locals::ThreadLocals, stack::Stack},
};
use core::{fmt, marker::PhantomData, ops::Range};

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
    stack: &'m Stack,
    _one_thread: PhantomData<*const ()>,
}

impl Mutator {
    /// The value stack that it is using, which has no room until memory is
    /// [offered](Self::offer_stack).
    #[inline(always)]
    pub fn stack(&self) -> ValueStack<'_> {
        self.lend_stack(self.locals().stack.get())
    }

    /// `stack` is one of this mutator's.
    #[inline(always)]
    pub(super) fn lend_stack(&self, stack: &'static Stack) -> ValueStack<'_> {
        ValueStack { locals: self.locals(), stack, _one_thread: PhantomData }
    }
}

// Relaxed throughout: only this thread and a pause touch the slots.
impl<'m> ValueStack<'m> {
    /// The number of values.
    #[inline(always)]
    pub fn len(self) -> usize {
        self.stack.used().len()
    }

    /// Whether it has no values.
    pub fn is_empty(self) -> bool {
        self.len() == 0
    }

    /// Adds a value on top. Panics if it refers into another heap.
    #[inline(always)]
    pub fn push(self, value: Value<'_>) -> Result<(), Error> {
        let fits = self.stack.push(value.word_in(self.locals));
        if fits { Ok(()) } else { Err(Error::StackFull) }
    }

    /// Adds `count` nulls on top, as for the locals of a call.
    #[inline]
    pub fn grow(self, count: usize) -> Result<(), Error> {
        let added = self.stack.grow(count).ok_or(Error::StackFull)?;
        added.iter().for_each(|slot| slot.store(Word::NULL.0, Relaxed));
        Ok(())
    }

    /// Adds on top a copy of a range of `source`, which may be this stack, as for the arguments of
    /// a call. Panics if the range is out of bounds, or `source` is of another heap.
    #[inline]
    #[track_caller]
    pub fn extend_from(self, source: ValueStack<'_>, range: Range<usize>) -> Result<(), Error> {
        if !core::ptr::eq(self.locals, source.locals) {
            wrong_heap();
        }
        let values = &source.stack.used()[range];
        let added = self.stack.grow(values.len()).ok_or(Error::StackFull)?;
        added.iter().zip(values).for_each(|(slot, value)| slot.store(value.load(Relaxed), Relaxed));
        Ok(())
    }

    /// Takes a range of values out, and moves those above it down, as for the results of a call that
    /// returns. Panics if the range is out of bounds.
    #[inline]
    #[track_caller]
    pub fn remove(self, range: Range<usize>) {
        let used = self.stack.used();
        let kept = used.len() - used[range.clone()].len();
        self.stack.unsettle_from(range.start);
        for (slot, value) in used[range.start..].iter().zip(&used[range.end..]) {
            slot.store(value.load(Relaxed), Relaxed);
        }
        self.truncate(kept);
    }

    /// Takes the top value off.
    #[inline(always)]
    pub fn pop(self) -> Option<Value<'m>> {
        let index = self.len().checked_sub(1)?;
        let value = self.at(index);
        self.truncate(index);
        Some(value)
    }

    /// Drops all but the lowest `len` values.
    #[inline(always)]
    pub fn truncate(self, len: usize) {
        self.stack.truncate(len);
    }

    /// The value at `index`, counted from the bottom. Panics if that is out of bounds.
    #[inline(always)]
    #[track_caller]
    pub fn at(self, index: usize) -> Value<'m> {
        // SAFETY: the slots in use hold encoded values, which every collection updates.
        unsafe { Value::from_word(Word(self.stack.used()[index].load(Relaxed)), self.locals) }
    }

    /// Replaces the value at `index`. Panics like [`at`](Self::at) and [`push`](Self::push).
    #[inline(always)]
    #[track_caller]
    pub fn set_at(self, index: usize, value: Value<'_>) {
        self.stack.set(index, value.word_in(self.locals));
    }
}

impl fmt::Debug for ValueStack<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_list().entries((0..self.len()).map(|index| self.at(index))).finish()
    }
}
