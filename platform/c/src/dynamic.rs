//! Types that are objects themselves, so that there may be any number, and they can be collected.

use crate::{
    handles::{Mutator, Value},
    mutator::Call,
    object::Span,
    status::{Outcome, Status, answer, attempt, ensure},
    types::Builtin,
    value,
};
use core::{
    ffi::{CStr, c_char},
    mem::transmute,
    ops::Range,
    slice,
};
use g1gc::dynamic::{self as rust, Instance};

/// What a field or an element of a dynamic type holds.
#[repr(u8)]
#[expect(dead_code, reason = "C names the variants, and passes them as plain numbers")]
pub enum Kind {
    /// Packed, like the next. Both are read and written as `G1GC_KIND_I32`.
    I8 = 0,
    I16,
    I32,
    I64,
    F32,
    F64,
    Value,
}

/// By the number of the `Kind`.
const KINDS: [rust::Kind; Kind::Value as usize + 1] = {
    use rust::Kind::{F32, F64, I8, I16, I32, I64, Slot};
    [I8, I16, I32, I64, F32, F64, Slot]
};

// The collector's kinds are the same bytes as ours, so a list of them needs no copy.
const _: () = {
    // SAFETY: an enum without fields has no padding, and the sizes are checked.
    let bytes: [u8; KINDS.len()] = unsafe { transmute(KINDS) };
    assert!(matches!(bytes, [0, 1, 2, 3, 4, 5, 6]));
};

/// The member of a `g1gc_datum` that its kind names.
#[repr(C)]
#[derive(Clone, Copy)]
pub union Contents {
    pub i32: i32,
    pub i64: i64,
    pub f32: f32,
    pub f64: f64,
    pub value: Value,
}

/// The contents of a field or an element.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct Datum {
    /// A `g1gc_kind`, from `G1GC_KIND_I32` on.
    pub kind: u8,
    pub r#as: Contents,
}

impl Datum {
    fn encode(datum: rust::Datum<'_>) -> Outcome<Self> {
        let (kind, r#as) = match datum {
            rust::Datum::I32(i32) => (Kind::I32, Contents { i32 }),
            rust::Datum::I64(i64) => (Kind::I64, Contents { i64 }),
            rust::Datum::F32(f32) => (Kind::F32, Contents { f32 }),
            rust::Datum::F64(f64) => (Kind::F64, Contents { f64 }),
            rust::Datum::Slot(slot) => (Kind::Value, Contents { value: value::encode(slot) }),
            _ => return Err(Status::WrongKind),
        };
        Ok(Self { kind: kind as u8, r#as })
    }

    /// # Safety
    ///
    /// The contract.
    unsafe fn decode(m: &g1gc::Mutator, datum: *const Self) -> Outcome<rust::Datum<'_>> {
        // SAFETY: the caller's promise, which covers the member that the kind names.
        unsafe {
            let Self { kind, r#as } = datum.as_ref().ok_or(Status::Null)?;
            Ok(match KINDS.get(usize::from(*kind)) {
                Some(rust::Kind::I32) => rust::Datum::I32(r#as.i32),
                Some(rust::Kind::I64) => rust::Datum::I64(r#as.i64),
                Some(rust::Kind::F32) => rust::Datum::F32(r#as.f32),
                Some(rust::Kind::F64) => rust::Datum::F64(r#as.f64),
                Some(rust::Kind::Slot) => rust::Datum::Slot(value::decode(m, r#as.value)?),
                _ => return Err(Status::BadArgument),
            })
        }
    }
}

/// Describes a dynamic type.
#[repr(C)]
pub struct DynamicInfo {
    pub is_array: bool,
    /// 0 for an array.
    pub fields: usize,
    pub tag: Value,
}

fn range(start: usize, count: usize) -> Outcome<Range<usize>> {
    Ok(start..start.checked_add(count).ok_or(Status::NoSuchField)?)
}

/// Makes a dynamic type of struct, with a `g1gc_kind` for each field. The type is an object, which
/// its instances keep alive. `tag` is whatever the program needs to know of it. May collect.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn g1gc_struct_type_new(
    mutator: *mut Mutator,
    kinds: *const u8,
    count: usize,
    tag: Value,
    out: *mut Value,
) -> Status {
    // SAFETY: the contract; and each byte is checked to be a kind before it is taken for one.
    unsafe {
        answer(out, || {
            let mut m = Call::new(mutator)?;
            ensure(count == 0 || !kinds.is_null(), Status::Null)?;
            ensure(count <= isize::MAX as usize, Status::TooLarge)?;
            let bytes = if count == 0 { &[] } else { slice::from_raw_parts(kinds, count) };
            ensure(bytes.iter().all(|&kind| usize::from(kind) < KINDS.len()), Status::BadArgument)?;
            let kinds = slice::from_raw_parts(bytes.as_ptr().cast(), count);
            let tag = value::decode(&m, tag)?.hold()?;
            Ok(Builtin::DynamicType.note(m.define_struct(kinds, tag)?.get(&m)))
        })
    }
}

/// Makes a dynamic type of array, whose elements have one `g1gc_kind`. May collect.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn g1gc_array_type_new(
    mutator: *mut Mutator,
    kind: u8,
    tag: Value,
    out: *mut Value,
) -> Status {
    // SAFETY: the contract.
    unsafe {
        answer(out, || {
            let mut m = Call::new(mutator)?;
            let kind = *KINDS.get(usize::from(kind)).ok_or(Status::BadArgument)?;
            let tag = value::decode(&m, tag)?.hold()?;
            Ok(Builtin::DynamicType.note(m.define_array(kind, tag)?.get(&m)))
        })
    }
}

/// Describes a dynamic type.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn g1gc_dynamic_type_info(
    mutator: *mut Mutator,
    r#type: Value,
    out: *mut DynamicInfo,
) -> Status {
    // SAFETY: the contract.
    unsafe {
        answer(out, || {
            let m = Call::new(mutator)?;
            let it = value::cast::<rust::Type>(&m, r#type)?;
            let (is_array, tag) = (it.element().is_some(), value::encode(it.tag()));
            Ok(DynamicInfo { is_array, fields: it.fields().len(), tag })
        })
    }
}

/// The `g1gc_kind` of a dynamic type's field; or for an array, whatever the index, of its elements.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn g1gc_dynamic_type_kind(
    mutator: *mut Mutator,
    r#type: Value,
    index: usize,
    out: *mut u8,
) -> Status {
    // SAFETY: the contract.
    unsafe {
        answer(out, || {
            let m = Call::new(mutator)?;
            let it = value::cast::<rust::Type>(&m, r#type)?;
            Ok(it.element().or_else(|| it.fields().nth(index)).ok_or(Status::NoSuchField)? as u8)
        })
    }
}

/// Replaces a dynamic type's tag, as types that refer to each other need.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn g1gc_dynamic_type_set_tag(
    mutator: *mut Mutator,
    r#type: Value,
    tag: Value,
) -> Status {
    // SAFETY: the contract.
    attempt(|| unsafe {
        let m = Call::new(mutator)?;
        value::cast::<rust::Type>(&m, r#type)?.set_tag(value::decode(&m, tag)?);
        Ok(())
    })
}

/// Has `g1gc_snapshot` list a dynamic type's instances under `name`, which must be UTF-8. The text
/// is not copied, and must stay as it is for as long as the type lives.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn g1gc_dynamic_type_set_name(
    mutator: *mut Mutator,
    r#type: Value,
    name: *const c_char,
) -> Status {
    // SAFETY: the contract. The name is read only through the type.
    attempt(|| unsafe {
        let m = Call::new(mutator)?;
        ensure(!name.is_null(), Status::Null)?;
        let name = CStr::from_ptr(name).to_str().or(Err(Status::NotUtf8))?;
        value::cast::<rust::Type>(&m, r#type)?.set_name(name);
        Ok(())
    })
}

/// Makes an instance of a dynamic type, all zero and null. An array has `length` elements, which
/// count as its fields. For a struct it must be 0. May collect.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn g1gc_instance_new(
    mutator: *mut Mutator,
    r#type: Value,
    length: usize,
    out: *mut Value,
) -> Status {
    // SAFETY: the contract.
    unsafe {
        answer(out, || {
            let mut m = Call::new(mutator)?;
            let of = value::cast::<rust::Type>(&m, r#type)?;
            let builtin = match of.element() {
                None if length > 0 => return Err(Status::BadArgument),
                None => Builtin::Struct,
                Some(rust::Kind::Slot) => Builtin::SlotArray,
                Some(_) => Builtin::NumberArray,
            };
            let of = of.hold()?;
            Ok(builtin.note(m.instantiate(&of, length)?.get(&m)))
        })
    }
}

/// An instance's dynamic type.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn g1gc_instance_type(
    mutator: *mut Mutator,
    instance: Value,
    out: *mut Value,
) -> Status {
    // SAFETY: the contract.
    unsafe {
        answer(out, || {
            let m = Call::new(mutator)?;
            Ok(value::encode(value::cast::<Instance>(&m, instance)?.type_of().into()))
        })
    }
}

/// The number of an instance's fields.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn g1gc_instance_length(
    mutator: *mut Mutator,
    instance: Value,
    out: *mut usize,
) -> Status {
    // SAFETY: the contract.
    unsafe { answer(out, || Ok(value::cast::<Instance>(&*Call::new(mutator)?, instance)?.len())) }
}

/// Reads a field. A packed one is extended with its sign if `is_signed`, and else with zeros.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn g1gc_instance_get(
    mutator: *mut Mutator,
    instance: Value,
    index: usize,
    is_signed: bool,
    out: *mut Datum,
) -> Status {
    // SAFETY: the contract.
    unsafe {
        answer(out, || {
            let m = Call::new(mutator)?;
            let it = value::cast::<Instance>(&m, instance)?;
            Datum::encode(if is_signed { it.signed_field(index) } else { it.field(index) }?)
        })
    }
}

/// Writes a field. A packed one takes the low bits.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn g1gc_instance_set(
    mutator: *mut Mutator,
    instance: Value,
    index: usize,
    datum: *const Datum,
) -> Status {
    // SAFETY: the contract.
    attempt(|| unsafe {
        let m = Call::new(mutator)?;
        Ok(value::cast::<Instance>(&m, instance)?.set_field(index, Datum::decode(&m, datum)?)?)
    })
}

/// The elements of a dynamic array of numbers, to read and write directly. They are aligned to four
/// bytes, and after `g1gc_pin` they stay in place, as DMA needs.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn g1gc_instance_bytes(
    mutator: *mut Mutator,
    array: Value,
    out: *mut Span,
) -> Status {
    // SAFETY: the contract.
    unsafe {
        answer(out, || {
            let m = Call::new(mutator)?;
            let cells = value::cast::<Instance>(&m, array)?.bytes()?.cells();
            Ok(Span { start: cells.as_ptr().cast_mut().cast(), size: cells.len() })
        })
    }
}

/// Writes `datum` to `count` elements of a dynamic array, from `start` on.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn g1gc_instance_fill(
    mutator: *mut Mutator,
    array: Value,
    start: usize,
    count: usize,
    datum: *const Datum,
) -> Status {
    // SAFETY: the contract.
    attempt(|| unsafe {
        let m = Call::new(mutator)?;
        let array = value::cast::<Instance>(&m, array)?;
        Ok(array.fill(range(start, count)?, Datum::decode(&m, datum)?)?)
    })
}

/// Copies `count` elements, which may overlap, between dynamic arrays of one kind.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn g1gc_instance_copy(
    mutator: *mut Mutator,
    target: Value,
    target_start: usize,
    source: Value,
    source_start: usize,
    count: usize,
) -> Status {
    // SAFETY: the contract.
    attempt(|| unsafe {
        let m = Call::new(mutator)?;
        let (target, source) = (value::cast::<Instance>(&m, target)?, value::cast(&m, source)?);
        Ok(target.copy_from(target_start, source, range(source_start, count)?)?)
    })
}
