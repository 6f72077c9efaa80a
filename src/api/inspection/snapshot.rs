//! The heap's live objects as text, for the `g1gc` tool. docs/leaks.md has the format.

use crate::{
    api::{
        heap::mutator::Mutator,
        objects::{
            dynamic::named_type,
            gc::wrong_heap,
            handle::{Ref, Root},
        },
    },
    heap::{
        Memory,
        addr::WORD,
        object::{Header, Object},
        reference::{Strength, TARGET},
        roots::{RootCell, RootKind},
        shape::Form,
    },
};
use core::{
    fmt::{self, Write},
    ptr,
};

/// A type is described again when it has dropped out of a table of this many.
const REMEMBERED_TYPES: usize = 31;

/// What a [snapshot](Mutator::snapshot) is to call a root. See [`Ref::named`] and [`Root::named`].
#[derive(Clone, Copy)]
pub struct RootName<'a> {
    name: &'a str,
    cell: &'a RootCell,
}

impl fmt::Debug for RootName<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("RootName").field(&self.name).finish()
    }
}

impl<T> Ref<T> {
    /// This root under a name, for [`Mutator::snapshot`].
    pub fn named<'a>(&'a self, name: &'a str) -> RootName<'a> {
        RootName { name, cell: self.cell() }
    }
}

impl<T> Root<T> {
    /// This root under a name, for [`Mutator::snapshot`].
    pub fn named<'a>(&'a self, name: &'a str) -> RootName<'a> {
        RootName { name, cell: self.cell }
    }
}

impl Mutator {
    /// Does a full collection, and writes each root and each object that is left to `out`, as lines
    /// of text from which `g1gc retainers`, `g1gc why` and `g1gc growth` find leaks.
    ///
    /// It needs no memory, so it also works after
    /// [`Error::OutOfMemory`](crate::Error::OutOfMemory). All other mutators are stopped until it
    /// ends, so `out` must not wait for one. It ends at the first error of `out`.
    ///
    /// ```
    /// # let heap = g1gc_std::heap(&g1gc::Config::new().max_heap(1 << 16))?;
    /// # let mut m = heap.attach()?;
    /// let greeting = m.alloc_str("hello")?;
    /// let mut text = String::new();
    /// m.snapshot(&[greeting.named("greeting")], &mut text)?;
    /// assert!(text.starts_with("g1gc snapshot 1\n") && text.contains("greeting"));
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    ///
    /// # Panics
    ///
    /// If one of the `names` is for a root of another heap.
    pub fn snapshot(&mut self, names: &[RootName<'_>], out: &mut dyn Write) -> fmt::Result {
        let mut result = Ok(());
        let is_ours = |cell: &RootCell| {
            ptr::eq(cell.owner(), self.locals()) || ptr::eq(cell.owner(), self.locals().memory)
        };
        if !names.iter().all(|name| is_ours(name.cell)) {
            wrong_heap();
        }
        let root = |cell: &RootCell| Some(names.iter().find(|it| ptr::eq(it.cell, cell))?.name);
        self.inspect(&mut |memory| result = write_snapshot(memory, &root, &|_| None, out));
        result
    }
}

/// The two functions give the names that the program has for roots, and for types.
pub(crate) fn write_snapshot<'a>(
    memory: &Memory,
    root_name: &dyn Fn(&RootCell) -> Option<&'a str>,
    type_name: &dyn Fn(Header) -> Option<&'a str>,
    out: &mut dyn Write,
) -> fmt::Result {
    out.write_str("g1gc snapshot 1\n")?;
    memory.roots.try_for_each_with_kind(memory.words, memory, &mut |kind, target| {
        write!(out, "g1s root {:x} ", target.0)?;
        let (cell, unnamed) = match kind {
            RootKind::Stack { mutator, slot } => return writeln!(out, "stack {mutator} {slot}"),
            RootKind::Offered(index) => return writeln!(out, "named offered {index}"),
            RootKind::Collector => return out.write_str("collector\n"),
            RootKind::Scoped(cell) => (cell, "scoped\n"),
            RootKind::Owned(cell) => (cell, "owned\n"),
        };
        match root_name(cell) {
            Some(name) => end_with_name(out, format_args!("named"), name),
            None => out.write_str(unnamed),
        }
    })?;
    let (mut described, mut count) = ([None; REMEMBERED_TYPES], 0usize);
    for object in memory.all_objects() {
        // A shape's number is even, so that of a run-time type is made odd.
        let named = named_type(memory.words, &object);
        let id = named.map_or(object.header.near_shape().0, |(of, _)| of.0 | 1);
        if described[id as usize % REMEMBERED_TYPES].replace(id) != Some(id) {
            let name = named.map(|(_, name)| name).or_else(|| type_name(object.header));
            let name = name.unwrap_or(object.header.shape().name());
            end_with_name(out, format_args!("g1s type {id:x}"), name)?;
        }
        write!(out, "g1s object {:x} {id:x} {}", object.at.0, object.bytes)?;
        write_references(memory, &object, out)?;
        count += 1;
    }
    writeln!(out, "g1s end {count}")
}

/// A name may be anything, and must stay on its line.
fn end_with_name(out: &mut dyn Write, start: fmt::Arguments<'_>, name: &str) -> fmt::Result {
    out.write_fmt(start)?;
    name.split(char::is_control).try_for_each(|piece| write!(out, " {piece}"))?;
    out.write_char('\n')
}

fn write_references(memory: &Memory, object: &Object, out: &mut dyn Write) -> fmt::Result {
    let is_weak = object.form == Form::Reference
        && !matches!(Strength::of(memory.words, object.at), Strength::Strong | Strength::Soft);
    for slot in object.slots.slots() {
        if let Some(target) = memory.words.follow(slot) {
            let link = if object.is_weak_table() || (is_weak && slot == object.at + TARGET) {
                '~'
            } else {
                ':'
            };
            write!(out, " {}{link}{:x}", (slot - object.slots.start) / WORD, target.0)?;
        }
    }
    out.write_char('\n')
}
