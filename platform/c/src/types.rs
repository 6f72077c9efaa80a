//! Types described at run time. Headers point to them, so they live in a static table.

use crate::{
    FULL,
    handles::{Mutator, Value},
    status::{Outcome, Status, answer, ensure},
};
use core::{
    cell::UnsafeCell,
    ffi::{CStr, c_char},
    mem::MaybeUninit,
    ptr,
    sync::atomic::Ordering::SeqCst,
};
use g1gc::{Gc, raw};
use portable_atomic::{AtomicPtr, AtomicUsize};

const MAX_TYPES: usize = match option_env!("G1GC_MAX_TYPES") {
    Some(number) => match usize::from_str_radix(number, 10) {
        Ok(number) => number,
        Err(_) => panic!("G1GC_MAX_TYPES must be a whole number"),
    },
    None if cfg!(target_os = "none") => 32,
    None => 1024,
};

/// A type of object, for any heap, until the program ends.
pub struct Type(());

/// In the pointer to a type that has a finalizer. It keeps `g1gc_fast_alloc` off its fast path.
const FINALIZED: usize = 1;

/// The part of an object whose length is chosen at allocation.
#[repr(u32)]
#[expect(dead_code, reason = "C names the variants, and passes them as plain numbers")]
pub enum Tail {
    None = 0,
    /// More slots, numbered after the others.
    Slots,
    /// Bytes, for `g1gc_bytes`.
    Bytes,
    /// Slots that keep nothing alive: one whose object has died reads as null. Such a type has no
    /// data and no other slots. Use only `g1gc_load`, `g1gc_fast_load_weak`, `g1gc_store`,
    /// `g1gc_fill_slots` and the calls that count slots.
    WeakSlots,
}

/// Gets an object that has become unreachable. It may use the mutator freely, and keep the object.
pub type Finalizer = Option<unsafe extern "C" fn(mutator: *mut Mutator, object: Value)>;

/// Describes a type. Name the fields that you set: more may be added.
#[repr(C)]
pub struct Layout {
    /// Bytes that the collector never looks at, for `g1gc_data`.
    pub data_size: usize,
    /// Values, for `g1gc_load` and `g1gc_store`. Each takes four bytes.
    pub slots: usize,
    /// A `g1gc_tail`.
    pub tail: u32,
    /// Runs once for each object, in `g1gc_run_finalizers` or `g1gc_heap_close`; or null.
    pub finalizer: Finalizer,
}

struct Table {
    layouts: [UnsafeCell<MaybeUninit<raw::Type>>; MAX_TYPES],
    finalizers: [UnsafeCell<Finalizer>; MAX_TYPES],
    claimed: AtomicUsize,
}

// SAFETY: an entry is written once, by the thread that claimed it, before anyone learns of it.
unsafe impl Sync for Table {}

static TABLE: Table = Table {
    layouts: [const { UnsafeCell::new(MaybeUninit::zeroed()) }; _],
    finalizers: [const { UnsafeCell::new(None) }; _],
    claimed: AtomicUsize::new(0),
};

/// The collector's own types that C can hold.
#[derive(Clone, Copy)]
pub(crate) enum Builtin {
    Buffer,
    Reference,
    Queue,
    Ephemeron,
    DynamicType,
    Struct,
    SlotArray,
    NumberArray,
}

/// By the number of the `Builtin`.
const NAMES: [&CStr; Builtin::NumberArray as usize + 1] = [
    c"buffer",
    c"reference",
    c"reference queue",
    c"ephemeron",
    c"dynamic type",
    c"dynamic struct",
    c"dynamic array of values",
    c"dynamic array of numbers",
];

/// Each is noted when its first object is made, since only an object knows its type's address.
static BUILTINS: [AtomicPtr<raw::Type>; NAMES.len()] =
    [const { AtomicPtr::new(ptr::null_mut()) }; _];

impl Builtin {
    /// Gives the new `object` as C holds it.
    pub(crate) fn note<T>(self, object: Gc<'_, T>) -> Value {
        BUILTINS[self as usize].store(raw::Type::of(object).cast_mut(), SeqCst);
        raw::address(object).cast()
    }
}

/// What a type is called, if it is a [`Builtin`].
pub(crate) fn builtin_name(layout: *const raw::Type) -> Option<&'static CStr> {
    let mut builtins = BUILTINS.iter().zip(NAMES);
    builtins.find(|(builtin, _)| ptr::eq(builtin.load(SeqCst), layout)).map(|(_, name)| name)
}

fn index_of(layout: *const raw::Type) -> Option<usize> {
    let offset = layout.addr().wrapping_sub(TABLE.layouts.as_ptr().addr());
    let index = offset / size_of::<raw::Type>();
    (offset.is_multiple_of(size_of::<raw::Type>()) && index < TABLE.claimed.load(SeqCst))
        .then_some(index)
}

pub(crate) fn is_known(layout: *const raw::Type) -> bool {
    !layout.is_null() && (index_of(layout).is_some() || builtin_name(layout).is_some())
}

/// The pointer by which C knows a type, or null if it is one of the collector's.
pub(crate) fn handle(layout: *const raw::Type) -> *const Type {
    let Ok((_, finalizer)) = resolve(layout.cast()) else { return ptr::null() };
    layout.wrapping_byte_add(if finalizer.is_some() { FINALIZED } else { 0 }).cast()
}

pub(crate) fn of<T>(object: Gc<'_, T>) -> *const Type {
    handle(raw::Type::of(object))
}

/// Refuses a pointer to anything that `g1gc_define_type` did not make.
pub(crate) fn resolve(handle: *const Type) -> Outcome<(&'static raw::Type, Finalizer)> {
    ensure(!handle.is_null(), Status::Null)?;
    let layout = handle.map_addr(|address| address & !FINALIZED);
    let index = index_of(layout.cast()).ok_or(Status::BadPointer)?;
    let entry = TABLE.layouts.get(index).zip(TABLE.finalizers.get(index));
    let (layout, finalizer) = entry.ok_or(Status::BadPointer)?;
    // SAFETY: whoever knows an entry's address has it from `g1gc_define_type`, which filled it in.
    Ok(unsafe { ((*layout.get()).assume_init_ref(), *finalizer.get()) })
}

/// Defines a type. There is room for 32 on bare metal and 1024 elsewhere, unless the environment
/// variable `G1GC_MAX_TYPES` was set when the library was built.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn g1gc_define_type(layout: *const Layout, out: *mut *const Type) -> Status {
    // SAFETY: the contract.
    unsafe { g1gc_define_named_type(ptr::null(), layout, out) }
}

/// The same, with a name for the verifier and for snapshots, or null. The name must be UTF-8, and
/// last as long as the program.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn g1gc_define_named_type(
    name: *const c_char,
    layout: *const Layout,
    out: *mut *const Type,
) -> Status {
    const TAILS: [raw::Tail; Tail::WeakSlots as usize + 1] =
        [raw::Tail::None, raw::Tail::Slots, raw::Tail::Bytes, raw::Tail::WeakSlots];
    // SAFETY: the contract; and the entry is ours alone once claimed.
    unsafe {
        answer(out, || {
            let &Layout { data_size, slots, tail, finalizer } =
                layout.as_ref().ok_or(Status::Null)?;
            let tail = *TAILS.get(tail as usize).ok_or(Status::BadArgument)?;
            ensure(tail != raw::Tail::WeakSlots || data_size | slots == 0, Status::BadArgument)?;
            // The small library has nothing that would show it.
            let name = if FULL && !name.is_null() {
                CStr::from_ptr(name).to_str()
            } else {
                Ok("a C type")
            };
            let layout = raw::Type::new(name.or(Err(Status::NotUtf8))?, data_size, slots, tail);
            let layout = layout.ok_or(Status::TooLarge)?;
            let next = |claimed| (claimed < MAX_TYPES).then_some(claimed + 1);
            let index = TABLE.claimed.fetch_update(SeqCst, SeqCst, next);
            let entry = |index: usize| TABLE.layouts.get(index).zip(TABLE.finalizers.get(index));
            let (place, its_finalizer) = index.ok().and_then(entry).ok_or(Status::TooManyTypes)?;
            its_finalizer.get().write(finalizer);
            Ok(handle((*place.get()).write(layout)))
        })
    }
}
