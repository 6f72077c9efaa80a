//! Types that are defined at run time.

use crate::support::*;
use g1gc::{
    Collection, Error, Int, Slot, Value,
    dynamic::{Datum, Instance, Kind},
};
use proptest::prelude::*;

const KINDS: [Kind; 7] =
    [Kind::I8, Kind::I16, Kind::I32, Kind::I64, Kind::F32, Kind::F64, Kind::Slot];

/// A datum that fills its whole field, and differs from its neighbours.
fn datum(kind: Kind, index: usize, object: Value<'_>) -> Datum<'_> {
    match kind {
        Kind::Slot if index.is_multiple_of(2) => Datum::Slot(object),
        Kind::Slot => Datum::Slot(Value::Int(Int::from(index as i16))),
        Kind::I64 => Datum::I64(i64::MIN + index as i64),
        Kind::F32 => Datum::F32(-0.1 * index as f32),
        Kind::F64 => Datum::F64(-0.1 * index as f64),
        _ => Datum::I32(-1 - index as i32),
    }
}

/// Fills instances that have these fields, each referring to the one before, and reads them back.
fn keeps_its_fields(plan: Plan, fields: &[Kind], element: Option<Kind>) -> Outcome {
    let (heap, mut m) = start(plan.sized(48 * KIB).verify().stress());
    let m = &mut m;
    let of = match element {
        Some(kind) => m.define_array(kind, Slot::Null)?,
        None => m.define_struct(fields, Slot::Null)?,
    };
    let mut instances = vec![m.instantiate(&of, fields.len())?];
    for _ in 0..4 {
        let new = m.instantiate(&of, fields.len())?;
        let before = instances[instances.len() - 1].get(m).into();
        for (index, &kind) in fields.iter().enumerate() {
            new.get(m).set_field(index, datum(kind, index, before))?;
        }
        new.get(m).identity_hash();
        instances.push(new);
    }
    whole_cycle(&heap, m);
    m.collect(Collection::Full);
    for pair in instances.windows(2) {
        let (before, instance) = (pair[0].get(m).into(), pair[1].get(m));
        assert_eq!((instance.type_of(), instance.len()), (of.get(m), fields.len()));
        assert_eq!(instance.into_any().downcast::<Instance>(), Some(instance));
        for (index, &kind) in fields.iter().enumerate() {
            assert_eq!(instance.signed_field(index), Ok(datum(kind, index, before)));
        }
        assert_eq!(instance.field(fields.len()), Err(Error::NoSuchField));
    }
    Ok(())
}

proptest! {
    #![proptest_config(ProptestConfig::with_cases(40))]

    #[test]
    fn any_struct_keeps_its_fields(fields in prop::collection::vec(prop::sample::select(&KINDS[..]), 0..100)) {
        plans().for_each(|plan| keeps_its_fields(plan, &fields, None).unwrap());
    }
}

#[test]
fn any_array_keeps_its_elements() -> Outcome {
    for (plan, kind) in plans().flat_map(|plan| KINDS.map(|kind| (plan, kind))) {
        for len in [0, 1, 3, 120] {
            keeps_its_fields(plan, &vec![kind; len], Some(kind))?;
        }
    }
    Ok(())
}

#[test]
fn wrong_accesses_are_errors_and_write_nothing() -> Outcome {
    let (_heap, mut m) = start(sized(16 * KIB));
    let (shorts, floats) =
        (m.define_array(Kind::I16, Slot::Null)?, m.define_array(Kind::F32, Slot::Null)?);
    assert_eq!(m.instantiate(&shorts, usize::MAX).err(), Some(Error::TooLarge));
    assert_eq!(m.define_struct(&[Kind::Slot; 70_000], Slot::Null).err(), Some(Error::TooLarge));
    let (shorts, floats) = (m.instantiate(&shorts, 4)?, m.instantiate(&floats, 4)?);
    let (shorts, floats) = (shorts.get(&m), floats.get(&m));
    shorts.fill(0..2, Datum::I32(0x1_8000))?;
    shorts.copy_from(1, shorts, 0..2)?;

    assert_eq!(shorts.set_field(0, Datum::Slot(Value::Null)), Err(Error::WrongKind));
    assert_eq!(shorts.fill(2..5, Datum::I32(1)), Err(Error::NoSuchField));
    assert_eq!(shorts.copy_from(0, floats, 0..1), Err(Error::WrongKind));
    assert_eq!(shorts.copy_from(3, shorts, 0..2), Err(Error::NoSuchField));
    let elements = [0, 1, 2, 3].map(|index| shorts.field(index));
    assert_eq!(elements, [0x8000, 0x8000, 0x8000, 0].map(|bits| Ok(Datum::I32(bits))));
    Ok(())
}
