//! Strings, and building them.

use crate::support::*;
use g1gc::{Array, Error, collections::Vector};
use std::fmt::{self, Write};

#[test]
fn strings_are_built_while_every_allocation_moves_them() -> Outcome {
    for plan in plans() {
        let (_heap, mut m) = start(plan.sized(32 * KIB).verify().stress());
        let m = &mut m;
        let (builder, mut model) = (m.alloc(Vector::new())?, String::new());
        let (word, empty) = (m.alloc_str("größe")?, m.alloc_str("")?);
        for number in 0..60 {
            let part = m.substring(&word, 0..[0, 1, 2, 4, 6, 7][number % 6])?;
            let joined = m.join(&[&part, &empty, &word], "·")?;
            builder.push_str(m, &joined)?;
            write!(builder.writer(m), "{number:>4}")?;
            write!(model, "{}··größe{number:>4}", part.get(m))?;
        }
        assert_eq!(builder.to_str(m)?.get(m).as_str(), model);
        assert_eq!(m.join(&[], "-")?.get(m).as_str(), "");
        assert_panics("char boundary", || m.substring(&word, 0..3));
    }
    Ok(())
}

#[test]
fn bytes_that_are_not_utf8_make_no_string() -> Outcome {
    let (_heap, mut m) = start(sized(16 * KIB));
    let bytes = m.alloc(Vector::new())?;
    bytes.extend_from_slice(&mut m, &"é".as_bytes()[..1])?;
    assert_eq!(bytes.to_str(&mut m).err(), Some(Error::NotUtf8));
    // Nor can a string be reached as an array, to write such bytes into it.
    let text = m.alloc_str("é")?;
    assert!(text.get(&m).into_any().downcast::<Array<u8>>().is_none());
    Ok(())
}

#[test]
fn formatting_that_runs_out_of_memory_leaves_the_text_as_it_was() -> Outcome {
    let (_heap, mut m) = start(sized(16 * KIB).verify());
    let (m, piece) = (&mut m, "x".repeat(6000));
    let text = m.alloc(Vector::new())?;
    text.push_fmt(m, format_args!("kept"))?;
    assert_eq!(text.push_fmt(m, format_args!("{piece}{piece}{piece}")), Err(Error::OutOfMemory));
    assert_eq!(text.to_str(m)?.get(m).as_str(), "kept");
    Ok(())
}

#[test]
fn a_display_that_fails_gives_an_error_and_none_of_its_text() -> Outcome {
    for (plan, len) in scales().map(|(plan, scale)| (plan, 100 * scale)) {
        let (_heap, mut m) = start(plan.sized(32 * KIB));
        let half = fmt::from_fn(|f| write!(f, "{:len$}", "").and(Err(fmt::Error)));
        assert_eq!(m.format(format_args!("{half}")).err(), Some(Error::Format));
        let text = m.alloc(Vector::new())?;
        text.push_fmt(&mut m, format_args!("kept"))?;
        assert_eq!(text.push_fmt(&mut m, format_args!("{half}")), Err(Error::Format));
        assert_eq!(text.to_str(&mut m)?.get(&m).as_str(), "kept");
    }
    Ok(())
}
