//! Giving value stacks their memory, and switching between several, for coroutines.

use super::stack::ValueStack;
use crate::{
    api::{error::Error, heap::mutator::Mutator},
    base::sync::PlainU32,
    heap::{roots::RootIndex, stack::Stack},
};
use core::ptr;

/// Names one of a mutator's value stacks. After that is removed, a later one may get the same name.
///
/// The values on all of them are roots, so a coroutine that is given up must be
/// [removed](Mutator::remove_stack). A pause that visits the roots looks at every stack, which takes
/// a small core about a hundred instructions for each.
///
/// ```
/// # use g1gc::{Collection, Config, Int, Value};
/// let heap = g1gc_std::heap(&Config::new().max_heap(1 << 16).spare_stacks(1))?;
/// let mut m = heap.attach()?;
/// m.offer_stack(vec![0; 64].leak())?;
/// let generator = m.add_stack(vec![0; 16].leak())?;
///
/// let caller = m.switch_stack(generator)?;
/// m.stack().push(Value::Int(Int::from(7)))?;
/// m.switch_stack(caller)?;
/// m.stack().extend_from(m.stack_of(generator)?, 0..1)?;
/// m.remove_stack(generator)?;
/// assert_eq!(m.stack().pop(), Some(Value::Int(Int::from(7))));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct StackId(u32);

/// For a program that keeps it in an object, or passes it through another language.
impl From<StackId> for u32 {
    fn from(id: StackId) -> Self {
        id.0
    }
}

/// Every call that takes a name checks it, so any number is safe.
impl From<u32> for StackId {
    fn from(number: u32) -> Self {
        Self(number)
    }
}

/// A call that takes a [`StackId`] fails with [`Error::NoSuchStack`] unless that names one of this
/// mutator's stacks.
impl Mutator {
    /// Empties the value stack that this mutator is using, and puts it in `memory` until the mutator
    /// detaches. Returns the memory that it had before, so offering `&mut []` takes it back.
    pub fn offer_stack(&mut self, memory: &'static mut [u32]) -> Result<&'static mut [u32], Error> {
        let (slots, stack) = (self.as_slots(memory)?, self.locals().stack.get());
        self.locals().memory.roots.note_stack(stack);
        // SAFETY: the stack has just let go of it.
        Ok(unsafe { as_memory(stack.replace(slots)) })
    }

    /// Gives this mutator one more value stack, in `memory`, until it removes that or detaches. It
    /// fails with [`Error::TooManyStacks`] beyond [`spare_stacks`](crate::Config::spare_stacks).
    pub fn add_stack(&mut self, memory: &'static mut [u32]) -> Result<StackId, Error> {
        let (slots, roots) = (self.as_slots(memory)?, &self.locals().memory.roots);
        let home = self.locals().stack.get().home();
        let mut spare = roots.stacks.iter().skip(self.thread.runtime.safepoints.max_mutators());
        let stack = spare.find(|stack| stack.lend_to(home)).ok_or(Error::TooManyStacks)?;
        roots.note_stack(stack);
        stack.replace(slots);
        Ok(self.id_of(stack))
    }

    /// Ends a stack that was added and is not the one in use, and returns its memory.
    pub fn remove_stack(&mut self, id: StackId) -> Result<&'static mut [u32], Error> {
        let stack = self.find_stack(id)?;
        if ptr::eq(stack, stack.home()) || ptr::eq(stack, self.locals().stack.get()) {
            return Err(Error::NoSuchStack);
        }
        // SAFETY: the stack has just let go of it.
        Ok(unsafe { as_memory(stack.release()) })
    }

    /// Has [`stack`](Self::stack) give this one from now on, and names the one that it gave before.
    /// It takes constant time, and copies nothing.
    #[inline]
    pub fn switch_stack(&self, id: StackId) -> Result<StackId, Error> {
        Ok(self.id_of(self.locals().stack.replace(self.find_stack(id)?)))
    }

    /// Any of its stacks, as for passing values to a coroutine.
    #[inline]
    pub fn stack_of(&self, id: StackId) -> Result<ValueStack<'_>, Error> {
        self.find_stack(id).map(|stack| self.lend_stack(stack))
    }

    #[inline(always)]
    fn find_stack(&self, StackId(index): StackId) -> Result<&'static Stack, Error> {
        let (locals, home) = (self.locals(), self.locals().stack.get().home());
        let stack = locals.memory.roots.stacks.get(index as usize);
        stack.filter(|stack| ptr::eq(stack.home(), home)).ok_or(Error::NoSuchStack)
    }

    #[inline(always)]
    fn id_of(&self, stack: &Stack) -> StackId {
        let offset =
            ptr::from_ref(stack).addr() - self.locals().memory.roots.stacks.as_ptr().addr();
        StackId((offset / size_of::<Stack>()) as u32)
    }

    fn as_slots(&self, memory: &'static mut [u32]) -> Result<&'static [PlainU32], Error> {
        if memory.len() > RootIndex::LIMIT / 2 / self.locals().memory.roots.stacks.len() {
            return Err(Error::StackTooLarge);
        }
        // SAFETY: the two types have one layout, and the memory is ours alone.
        Ok(unsafe { &*(ptr::from_mut(memory) as *const [PlainU32]) })
    }
}

/// # Safety
///
/// `slots` is empty or came from `as_slots`, and nothing else refers to it now.
unsafe fn as_memory(slots: *const [PlainU32]) -> &'static mut [u32] {
    // SAFETY: the caller's promise.
    unsafe { &mut *(slots as *mut [u32]) }
}
