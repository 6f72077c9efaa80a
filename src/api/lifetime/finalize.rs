//! Finalizers. Each has a record in the heap, and all records are in one list, which keeps them
//! alive until they have run.

use super::reference;
use crate::{
    api::{
        error::Error,
        heap::mutator::Mutator,
        objects::{
            bits::{Bits, Width, read_bits, write_bits},
            gc::Any,
            handle::{Ref, Spare},
            object::Object,
            stored::Stored,
        },
    },
    base::event::Cause,
    heap::{
        addr::{Addr, WORD, Word},
        locals::ThreadLocals,
        reference::{BYTES, NEXT, QUEUE as BEFORE, Strength, TAG as AFTER, TARGET},
        roots::Global,
        shape::Shape,
    },
    run::{allocate::MutatorThread, runtime::Teardown},
    trace::references::Severity,
};

type Run<T> = fn(&mut Mutator, Ref<T>);

/// The record of one finalizer: a reference, then the function's address.
struct Finalizer {
    target: Ref<Any>,
    run: usize,
}

impl Object for Finalizer {
    type Head = ();
    const SHAPE: &'static Shape = &reference::shape::<Self>(2 * WORD);
    const HEAD_AT: u32 = 0;

    fn belongs_to(&self, mutator: &Mutator) -> bool {
        reference::enable(mutator);
        self.target.belongs_to(mutator)
    }

    fn extent(&self) -> Option<u32> {
        Some(Self::SHAPE.fixed)
    }

    fn write(self, locals: &ThreadLocals, at: Addr) -> Spare {
        reference::initialise(
            locals,
            at,
            Strength::Final,
            [self.target.word(), Word::NULL, Word::NULL, Word::NULL],
        );
        write_bits(locals.words, at + BYTES, Width::Double, Bits(self.run as u64));
        None
    }
}

impl Mutator {
    /// Arranges for `run` to get `object` exactly once, after it has become unreachable or when the
    /// heap ends. It runs inside [`run_finalizers`](Self::run_finalizers), never in a pause, and
    /// may allocate or keep the object. Finalizers run in no particular order. As the heap ends,
    /// those that finalizers add run too, for up to 32 rounds.
    ///
    /// ```
    /// # use g1gc::{Array, Collection};
    /// # let heap = g1gc_std::heap(&g1gc::Config::new().max_heap(1 << 16))?;
    /// # let mut m = heap.attach()?;
    /// let file = m.alloc(Array::new(1, 3i32))?;
    /// m.add_finalizer(&file, |m, file| println!("closing {}", file.get(m).at(0)))?;
    /// drop(file);
    /// m.collect(Collection::Young);
    /// assert_eq!(m.run_finalizers()?, 1);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    ///
    /// # Panics
    ///
    /// If `object` belongs to another heap.
    pub fn add_finalizer<T>(
        &mut self,
        object: &Ref<T>,
        run: fn(&mut Self, Ref<T>),
    ) -> Result<(), Error> {
        self.thread.runtime.teardown.install(&TEARDOWN);

        let target = object.get(self).into_any().hold()?;
        let record =
            self.alloc(Finalizer { target, run: (run as *const ()).expose_provenance() })?;
        let (locals, record) = (self.locals(), record.get(self));
        let _lists = locals.memory.references.lists.lock();
        let all = locals.memory.roots.global(Global::Finalizers);
        locals.store(record.addr(), AFTER, all.get());
        if let Some(after) = locals.words.referent(all.get()) {
            locals.store(after, BEFORE, record.word());
        }
        all.set(record.word());
        Ok(())
    }

    /// Runs as many finalizers as are due, and counts them. If the root table is full, the rest
    /// stay due.
    pub fn run_finalizers(&mut self) -> Result<usize, Error> {
        // Finalizers that keep making others due must not keep the program here.
        let (due, mut count) = (self.locals().memory.references.due_finalizers(), 0);
        while count < due
            && let Some(Finalizer { target, run }) = take_due(self.locals())?
        {
            // SAFETY: `run` is the address of a `Run<T>` for the target's type, and `Ref` is
            // transparent, so the two signatures have one calling convention.
            let run: Run<Any> =
                unsafe { core::mem::transmute(core::ptr::with_exposed_provenance::<()>(run)) };
            run(self, target);
            count += 1;
            self.poll();
        }
        Ok(count)
    }
}

/// Takes a record off both lists before it runs, so that not even a panic can make it run twice.
fn take_due(locals: &ThreadLocals) -> Result<Option<Finalizer>, Error> {
    let (words, roots) = (locals.words, &locals.memory.roots);
    // The root table may have to grow, which is too long a job for under the lock.
    if !locals.stock_roots() {
        return Err(Error::RootTableFull);
    }
    let mut due = locals.memory.references.lists.lock();
    let Some(record) = words.referent(roots.global(Global::Finalizable).get()) else {
        return Ok(None);
    };
    // SAFETY: a record that is due holds its target strongly.
    let target = unsafe { Ref::new(locals, words.load(record + TARGET))? };
    roots.global(Global::Finalizable).set(words.load(record + NEXT));
    *due -= 1;
    let (before, after) = (words.load(record + BEFORE), words.load(record + AFTER));
    match words.referent(before) {
        Some(before) => locals.store(before, AFTER, after),
        None => roots.global(Global::Finalizers).set(after),
    }
    if let Some(after) = words.referent(after) {
        locals.store(after, BEFORE, before);
    }
    let run = read_bits(words, record + BYTES, Width::Double).0 as usize;
    Ok(Some(Finalizer { target, run }))
}

/// Finalizers that run as the heap ends may add others, this many times over.
const LAST_ROUNDS: u32 = 32;

static TEARDOWN: Teardown = |runtime, thread_state, locals| {
    let thread = MutatorThread { locals, runtime, thread_state };
    let mut mutator = Mutator::new(thread);
    let all = thread.locals.memory.roots.global(Global::Finalizers);
    for round in 1.. {
        // A finalizer may swap the mutator for another, and use this one elsewhere.
        if mutator.run_finalizers().is_err()
            || !core::ptr::eq(mutator.locals(), thread.locals)
            || all.get() == Word::NULL
            || round > LAST_ROUNDS
        {
            break;
        }
        thread.pause(&mut |pause| _ = pause.collect_fully(Cause::Requested, Severity::Teardown));
    }
};
