//! References that do not keep their targets alive.

use crate::{
    api::{
        heap::mutator::Mutator,
        objects::{
            gc::Gc,
            handle::{Ref, Spare},
            object::Object,
            place::{Access, Layout, Place},
            stored::Stored,
            value::{Slot, Value},
        },
    },
    base::feature,
    heap::{
        addr::{Addr, Word},
        locals::ThreadLocals,
        reference::{
            BYTES, EPHEMERON_BYTES, FIRST, NEXT, QUEUE, STRENGTH, Strength, TAG, TARGET, VALUE,
        },
        shape::{Form, Name, Shape},
    },
    trace::processor::PROCESSOR,
};
use core::marker::PhantomData;

/// A soft, weak or phantom reference: an object that refers to another without keeping it alive.
///
/// The collector clears it at a young pause if both are young, and otherwise after a marking cycle
/// or in a full collection.
///
/// ```
/// # use g1gc::{Array, Collection, Int, Reference, ReferenceQueue, Slot, Value};
/// # let heap = g1gc_std::heap(&g1gc::Config::new().max_heap(1 << 16))?;
/// # let mut m = heap.attach()?;
/// let queue = m.alloc(ReferenceQueue::new())?;
/// let target = m.alloc(Array::new(4, 0u8))?;
/// let weak = Reference::weak(target).with_queue(queue.get(&m).hold()?, Slot::Int(Int::from(7)));
/// let weak = m.alloc(weak)?;
/// m.collect(Collection::Young);
/// assert_eq!(weak.get(&m).target(), None);
/// assert_eq!(queue.get(&m).poll().map(|gone| gone.tag()), Some(Value::Int(Int::from(7))));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug)]
pub struct Reference<T> {
    strength: Strength,
    target: Ref<T>,
    queue: Option<Ref<ReferenceQueue<T>>>,
    tag: Slot,
}

impl<T> Reference<T> {
    fn new(strength: Strength, target: Ref<T>) -> Self {
        Self { strength, target, queue: None, tag: Slot::Null }
    }

    /// Is cleared, the least recently read first, when what is alive would take over five eighths
    /// of the heap; and always before that is out of memory.
    pub fn soft(target: Ref<T>) -> Self {
        Self::new(Strength::Soft, target)
    }

    /// Is cleared once nothing stronger refers to the target, before the target's finalizers run.
    pub fn weak(target: Ref<T>) -> Self {
        Self::new(Strength::Weak, target)
    }

    /// Never gives its target. It joins its queue once the target is gone for good.
    pub fn phantom(target: Ref<T>) -> Self {
        Self::new(Strength::Phantom, target)
    }

    /// Makes it join `queue` when it is cleared, if it is reachable itself. The `tag` is held
    /// strongly, and says what to clean up.
    pub fn with_queue(self, queue: Ref<ReferenceQueue<T>>, tag: Slot) -> Self {
        Self { queue: Some(queue), tag, ..self }
    }
}

impl<'m, T: 'static> Gc<'m, Reference<T>> {
    /// The target, unless the reference is cleared or is a phantom. It then outlives any marking
    /// cycle in progress, so search a table with [`refers_to`](Self::refers_to).
    pub fn target(self) -> Option<Gc<'m, T>> {
        match Strength::of(self.locals.words, self.addr()) {
            Strength::Phantom => return None,
            Strength::Soft => {
                self.locals.memory.references.soft.touch(self.locals.words, self.addr())
            }
            _ => {}
        }
        // SAFETY: the slot holds null or a `T`, which the barrier has just made live.
        unsafe { read_weak::<Ref<T>>(self.locals, self.addr() + TARGET) }
    }

    /// Whether [`target`](Self::target) would give this. It keeps nothing alive.
    pub fn refers_to(self, target: Option<Gc<'_, T>>) -> bool {
        match Strength::of(self.locals.words, self.addr()) {
            Strength::Phantom => target.is_none(),
            _ => has_target(self.locals, self.addr(), target),
        }
    }

    /// The tag given with the queue.
    pub fn tag(self) -> Value<'m> {
        // SAFETY: a `Slot` was written there.
        unsafe { Place::at(self.locals, self.addr(), TAG).read::<Slot>() }
    }
}

/// A key and a value, where the value is kept only while something else keeps the key. A value
/// that refers to its own key does not count. It is the entry of a weak-keyed table.
///
/// ```
/// # use g1gc::{Array, Collection, Ephemeron, Slot};
/// # let heap = g1gc_std::heap(&g1gc::Config::new().max_heap(1 << 16))?;
/// # let mut m = heap.attach()?;
/// let key = m.alloc(Array::new(1, 0u8))?;
/// let value = Slot::Object(m.alloc(Array::new(100, 0u8))?.into_any());
/// let entry = Ephemeron::new(key.get(&m).hold()?, value);
/// let entry = m.alloc(entry)?;
/// m.collect(Collection::Full);
/// assert!(entry.get(&m).has_key(Some(key.get(&m))));
/// assert!(entry.get(&m).entry().is_some());
/// drop(key);
/// m.collect(Collection::Full);
/// assert!(entry.get(&m).entry().is_none());
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug)]
pub struct Ephemeron<K> {
    key: Ref<K>,
    value: Slot,
}

impl<K> Ephemeron<K> {
    /// An entry, to be allocated.
    pub fn new(key: Ref<K>, value: Slot) -> Self {
        Self { key, value }
    }
}

impl<'m, K: 'static> Gc<'m, Ephemeron<K>> {
    /// The key and the value, unless the key has died.
    ///
    /// Both then outlive any marking cycle in progress, so search with [`has_key`](Self::has_key).
    pub fn entry(self) -> Option<(Gc<'m, K>, Value<'m>)> {
        // SAFETY: the slots hold null or what was written, which the barrier has just made live.
        unsafe {
            let key = read_weak::<Ref<K>>(self.locals, self.addr() + TARGET)?;
            Some((key, read_weak::<Slot>(self.locals, self.addr() + VALUE)?))
        }
    }

    /// Whether [`entry`](Self::entry) would give this key, or with `None`, whether the key has
    /// died. It keeps nothing alive.
    pub fn has_key(self, key: Option<Gc<'_, K>>) -> bool {
        has_target(self.locals, self.addr(), key)
    }
}

/// Collects [`Reference`]s as they are cleared, in no particular order.
#[derive(Debug)]
pub struct ReferenceQueue<T>(PhantomData<fn(T) -> T>);

impl<T> ReferenceQueue<T> {
    /// An empty queue, to be allocated.
    pub fn new() -> Self {
        Self(PhantomData)
    }
}

impl<T> Default for ReferenceQueue<T> {
    fn default() -> Self {
        Self::new()
    }
}

impl<'m, T: 'static> Gc<'m, ReferenceQueue<T>> {
    /// Takes a cleared reference out, if there is one.
    pub fn poll(self) -> Option<Gc<'m, Reference<T>>> {
        let (locals, at) = (self.locals, self.addr());
        let _lists = locals.memory.references.lists.lock();
        let first = locals.words.follow(at + FIRST)?;
        locals.store(at, FIRST, locals.words.load(first + NEXT));
        locals.store(first, NEXT, Word::NULL);
        // SAFETY: only a `Reference<T>` can be given this queue.
        Some(unsafe { Gc::new(locals, first) })
    }
}

/// # Safety
///
/// `slot` is a weak slot of a live reference, and holds null or a `V`.
unsafe fn read_weak<V: Stored>(locals: &ThreadLocals, slot: Addr) -> Option<V::View<'_>> {
    // SAFETY: the caller's promise, and the barrier gives only what stays live.
    unsafe { V::decode(locals.load_weak(slot).into(), locals) }
}

/// What a new object's slot holds for a `value` that belongs to the mutator of `locals`.
#[inline(always)]
fn word_of<V: Stored>(value: &V, locals: &ThreadLocals) -> Word {
    // SAFETY: the view is only turned into its bits.
    V::bits(unsafe { value.peek_view(Access(locals)) }).word()
}

fn has_target<T>(locals: &ThreadLocals, reference: Addr, target: Option<Gc<'_, T>>) -> bool {
    let found = locals.peek_weak(reference + TARGET);
    found == target.map_or(Word::NULL, Gc::word)
        && target.is_none_or(|target| core::ptr::eq(target.locals, locals))
}

/// The shape of any kind of reference, with `extra` bytes of data at its end.
pub(crate) const fn shape<T: 'static>(extra: u32) -> Shape {
    Shape {
        fixed: BYTES + extra,
        slots_start: TARGET,
        slots_end: STRENGTH,
        form: Form::Reference,
        ..Shape::of::<T>(Name::Of(core::any::type_name::<T>))
    }
}

/// Links reference processing in. It must precede the first reference's allocation.
#[inline]
pub(crate) fn enable(mutator: &Mutator) {
    let hook = &mutator.thread.runtime.references;
    if hook.get().is_none() {
        feature::REFERENCES.set();
        hook.install(&PROCESSOR);
    }
}

pub(crate) fn initialise(locals: &ThreadLocals, at: Addr, strength: Strength, slots: [Word; 4]) {
    locals.after_new_reference(slots[0], Word::NULL);
    locals.words.write(at + STRENGTH, strength as u32);
    locals.words.write(at + NEXT, Word::NULL.0);
    for (offset, value) in [TARGET, VALUE, QUEUE, TAG].into_iter().zip(slots) {
        locals.words.write(at + offset, value.0);
    }
}

impl<T: 'static> Object for Reference<T> {
    type Head = ();
    const SHAPE: &'static Shape = &shape::<Self>(0);
    const HEAD_AT: u32 = 0;

    fn belongs_to(&self, mutator: &Mutator) -> bool {
        enable(mutator);
        self.target.belongs_to(mutator)
            && self.queue.belongs_to(mutator)
            && self.tag.belongs_to(mutator)
    }

    fn extent(&self) -> Option<u32> {
        Some(Self::SHAPE.fixed)
    }

    fn write(self, locals: &ThreadLocals, at: Addr) -> Spare {
        let slots = [
            self.target.word(),
            Word::NULL,
            word_of(&self.queue, locals),
            word_of(&self.tag, locals),
        ];
        initialise(locals, at, self.strength, slots);
        if self.strength == Strength::Soft {
            locals.memory.references.soft.touch(locals.words, at);
        }
        None
    }
}

impl<K: 'static> Object for Ephemeron<K> {
    type Head = ();
    const SHAPE: &'static Shape =
        &Shape { fixed: EPHEMERON_BYTES, slots_end: EPHEMERON_BYTES, ..shape::<Self>(0) };
    const HEAD_AT: u32 = 0;

    fn belongs_to(&self, mutator: &Mutator) -> bool {
        enable(mutator);
        self.key.belongs_to(mutator) && self.value.belongs_to(mutator)
    }

    fn extent(&self) -> Option<u32> {
        Some(Self::SHAPE.fixed)
    }

    #[inline(always)]
    fn write(self, locals: &ThreadLocals, at: Addr) -> Spare {
        let (words, key, value) = (locals.words, self.key.word(), word_of(&self.value, locals));
        words.offset(TARGET).write(at, key.0);
        words.offset(VALUE).write(at, value.0);
        locals.after_new_reference(key, value);
        Some(self.key.into_cell())
    }
}

impl<T: 'static> Object for ReferenceQueue<T> {
    type Head = ();
    const SHAPE: &'static Shape = &Layout::EMPTY.and::<Slot>().shape::<Self>(FIRST);
    const HEAD_AT: u32 = 0;

    fn belongs_to(&self, _: &Mutator) -> bool {
        true
    }

    fn extent(&self) -> Option<u32> {
        Some(Self::SHAPE.fixed)
    }

    fn write(self, locals: &ThreadLocals, at: Addr) -> Spare {
        locals.words.write(at + FIRST, Word::NULL.0);
        None
    }
}
