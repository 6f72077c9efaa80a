//! Bulk operations on arrays of numbers agree with those on slices, at every alignment.

use crate::support::*;
use g1gc::{Array, Data};
use std::cmp::Ordering;

const LEN: usize = 90;

fn agree_with_slices<E: Data>(number: fn(usize) -> E) -> Outcome {
    let (_heap, mut m) = start(sized(16 * KIB));
    let array = m.alloc(Array::new(LEN, number(0)))?;
    let (array, fresh) = (array.get(&m), Vec::from_iter((0..LEN).map(number)));
    let counts = [0, 1, 2, 3, 4, 5, 7, 8, 31, 32, 33, 37, 70];
    let starts = (0..9).flat_map(|from| (0..9).map(move |to| (from, to)));
    for ((from, to), count) in starts.flat_map(|pair| counts.map(|count| (pair, count))) {
        let mut model = fresh.clone();
        let check = |model: &[E], what| {
            assert!(array.iter().eq(model.iter().copied()), "{what} {count} from {from} to {to}");
        };
        array.write(0, &fresh);
        array.copy_from(to, array, from..from + count);
        model.copy_within(from..from + count, to);
        check(&model, "copying");

        array.write(to, &fresh[from..][..count]);
        model[to..][..count].copy_from_slice(&fresh[from..][..count]);
        check(&model, "writing");

        let (mut out, mut expected) = (fresh.clone(), fresh.clone());
        array.read(from, &mut out[to..][..count]);
        expected[to..][..count].copy_from_slice(&model[from..][..count]);
        assert_eq!(out, expected);

        let order = model[from..][..count].partial_cmp(&model[to..][..count]);
        assert_eq!(array.compare(from..from + count, &model[to..][..count]), order);
        assert_eq!(array.compare_with(from..from + count, array, to..to + count), order);

        array.fill(to..to + count, number(from + 100));
        model[to..][..count].fill(number(from + 100));
        check(&model, "filling");
        assert!(array.cells().iter().map(|cell| cell.get()).eq(model));
    }
    Ok(())
}

#[test]
fn every_width_agrees_with_slices() -> Outcome {
    agree_with_slices(|index| index as u8)?;
    agree_with_slices(|index| index.is_multiple_of(3))?;
    agree_with_slices(|index| -3 * index as i16)?;
    agree_with_slices(|index| 70_001 * index as u32)?;
    agree_with_slices(|index| index as f64 / 3.0)
}

#[test]
fn comparison_looks_at_the_last_element_then_the_length() -> Outcome {
    let (_heap, mut m) = start(sized(16 * KIB));
    let array = m.alloc(Array::new(200, 1.0f32))?;
    let (array, mut other) = (array.get(&m), [1.0; 200]);
    assert_eq!(array.compare(0..199, &other), Some(Ordering::Less));
    other[199] = 0.0;
    assert_eq!(array.compare(0..200, &other), Some(Ordering::Greater));
    array.cells()[150].set(f32::NAN);
    assert_eq!(array.compare(0..200, &other), None);
    assert_panics("outside an array", || array.compare(1..201, &other));
    Ok(())
}
