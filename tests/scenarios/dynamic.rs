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

/// A long struct is humongous where there is a young generation, and so old from its birth.
#[test]
fn a_struct_is_constructed_from_the_stack() -> Outcome {
    for (plan, len) in plans().flat_map(|plan| [0, 7, 1400].map(|len| (plan, len))) {
        let (heap, mut m) = start(plan.sized(128 * KIB).verify());
        let (m, fields) = (&mut m, Vec::from_iter(KINDS.into_iter().cycle().take(len)));
        m.offer_stack(vec![0; 256].leak())?;
        let of = m.define_struct(&fields, Slot::Null)?;
        let mut numbers = Vec::new();
        for (index, &kind) in fields.iter().enumerate() {
            let node = leaf(m, index as u32)?;
            match kind {
                // The first is no object, so that it says nothing of the others.
                Kind::Slot if index < 7 => m.stack().push(Value::Null)?,
                Kind::Slot => m.stack().push(node.get(m).into())?,
                _ => numbers.push(datum(kind, index % 100, Value::Null)),
            }
        }
        m.construct(&of, &numbers)?;
        whole_cycle(&heap, m);
        let instance = m.stack().pop().and_then(Value::downcast::<Instance>).expect("one");
        assert!(m.stack().is_empty());
        for (index, &kind) in fields.iter().enumerate() {
            if kind == Kind::Slot {
                let node = of.get(m).member::<Slot>(index)?.get(instance)?.downcast::<Node>();
                assert_eq!(node.map(|it| it.get(Node::VALUE)), (index > 7).then_some(index as u32));
            } else {
                assert_eq!(instance.signed_field(index), Ok(datum(kind, index % 100, Value::Null)));
            }
        }
    }
    Ok(())
}

#[test]
fn a_construction_that_fails_leaves_the_stack_as_it_was() -> Outcome {
    let (_heap, mut m) = start(sized(16 * KIB).verify().stress());
    m.offer_stack(vec![0; 1].leak())?;
    let pair = m.define_struct(&[Kind::Slot, Kind::F32], Slot::Null)?;
    let (empty, array) = (m.define_struct(&[], Slot::Null)?, m.define_array(Kind::I8, Slot::Null)?);
    assert_eq!(m.construct(&pair, &[Datum::F32(1.0)]), Err(Error::NoSuchField));
    m.stack().push(Value::Int(Int::from(5)))?;
    assert_eq!(m.construct(&pair, &[]), Err(Error::NoSuchField));
    assert_eq!(m.construct(&pair, &[Datum::F32(1.0); 2]), Err(Error::NoSuchField));
    assert_eq!(m.construct(&pair, &[Datum::I32(1)]), Err(Error::WrongKind));
    assert_eq!(m.construct(&array, &[]), Err(Error::WrongKind));
    assert_eq!(m.construct(&empty, &[]), Err(Error::StackFull));
    assert_eq!((m.stack().len(), m.stack().at(0)), (1, Value::Int(Int::from(5))));
    Ok(m.verify()?)
}

#[test]
fn a_member_serves_subtypes_and_stays_inside_any_other_object() -> Outcome {
    let (_heap, mut m) = start(sized(16 * KIB));
    let (m, fields) = (&mut m, [Kind::I8, Kind::Slot, Kind::F64, Kind::Slot, Kind::I16]);
    let mut made = Vec::new();
    for fields in [&fields[..3], &fields, &[Kind::I64]] {
        let of = m.define_struct(fields, Slot::Null)?;
        made.push(m.instantiate(&of, 0)?);
    }
    let of = m.define_array(Kind::Slot, Slot::Null)?;
    let (array, node) = (m.instantiate(&of, 9)?, leaf(m, 0)?);
    let [base, derived, short] = [0, 1, 2].map(|index| made[index].get(m));
    let (slot, double) = (base.type_of().member::<Slot>(1)?, base.type_of().member::<f64>(2)?);

    double.set(derived, 1.5)?;
    slot.set(derived, base.into())?;
    assert_eq!(derived.field(2), Ok(Datum::F64(1.5)));
    assert_eq!(derived.field(1), Ok(Datum::Slot(base.into())));

    assert_eq!(slot.get(short), Err(Error::NoSuchField));
    assert_eq!(double.set(short, 0.0), Err(Error::NoSuchField));
    assert_eq!(derived.type_of().member::<i16>(4)?.get(base), Err(Error::NoSuchField));
    for other in [array.get(m).into(), node.get(m).into(), Value::Null] {
        assert_eq!(slot.get(other), Err(Error::WrongKind));
    }
    assert_eq!(base.type_of().member::<u32>(1).err(), Some(Error::WrongKind));
    assert_eq!(base.type_of().member::<Slot>(3).err(), Some(Error::NoSuchField));
    assert_eq!(of.get(m).member::<Slot>(0).err(), Some(Error::NoSuchField));
    Ok(())
}

#[test]
fn an_array_of_any_kind_fills_in_bulk() -> Outcome {
    let (_heap, mut m) = start(sized(32 * KIB));
    for kind in KINDS {
        let of = m.define_array(kind, Slot::Null)?;
        let (array, blank) = (m.instantiate(&of, 50)?, m.instantiate(&of, 1)?);
        let (array, zero) = (array.get(&m), blank.get(&m).field(0)?);
        let datum = datum(kind, 6, array.into());
        array.fill(3..47, datum)?;
        for index in 0..50 {
            let expected = if (3..47).contains(&index) { datum } else { zero };
            assert_eq!(array.signed_field(index), Ok(expected));
        }
        assert_eq!(array.slots().is_ok(), kind == Kind::Slot);
        assert_eq!(array.at::<Slot>(3).is_ok(), kind == Kind::Slot);
        assert_eq!(array.at::<u8>(3).is_ok(), kind != Kind::Slot);
    }
    Ok(())
}

#[test]
fn an_array_of_numbers_is_a_buffer_for_dma() -> Outcome {
    let (_heap, mut m) = start(sized(16 * KIB).verify());
    let (garbage, of) = (leaf(&mut m, 0)?, m.define_array(Kind::I16, Slot::Null)?);
    let samples = m.instantiate(&of, 3)?;
    let buffer = samples.get(&m).bytes()?.pin()?;
    let address = buffer.as_ptr();
    drop(garbage);
    m.collect(Collection::Full);
    buffer.write(2, &(-2i16).to_ne_bytes());
    let samples = samples.get(&m);
    assert_eq!((buffer.as_ptr(), address.len()), (address, 6));
    assert_eq!((samples.at::<i16>(1), samples.at::<i16>(3)), (Ok(-2), Err(Error::NoSuchField)));
    assert_eq!(samples.set_at::<i64>(0, 0), Err(Error::NoSuchField));
    assert_eq!(samples.type_of(), of.get(&m));
    Ok(())
}

#[test]
fn a_census_and_a_snapshot_name_the_types_that_have_names() -> Outcome {
    let (_heap, mut m) = start(sized(16 * KIB));
    let mut kept = Vec::new();
    for (name, count) in [(Some("Point"), 3), (Some("Line"), 2), (None, 1)] {
        let of = m.define_struct(&[Kind::I32], Slot::Null)?;
        name.into_iter().for_each(|name| of.get(&m).set_name(name));
        assert_eq!(of.get(&m).name(), name);
        for _ in 0..count {
            kept.push(m.instantiate(&of, 0)?);
        }
    }
    let (census, mut text) = (m.census::<8>(), String::new());
    m.snapshot(&[], &mut text)?;
    for (name, count) in [("Point", 3), ("Line", 2), ("Instance", 1)] {
        let entry = census.entries().iter().find(|entry| entry.name.ends_with(name));
        assert_eq!(entry.map(|entry| entry.objects), Some(count));
        let line = text.lines().find(|line| line.starts_with("g1s type") && line.ends_with(name));
        let id = line.and_then(|line| line.split(' ').nth(2));
        let objects = text.lines().filter(|line| line.starts_with("g1s object"));
        assert_eq!(objects.filter(|line| line.split(' ').nth(3) == id).count(), count);
    }
    Ok(())
}
