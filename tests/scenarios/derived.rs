//! What `#[derive(Trace)]` takes: enums, tuple structs, generics, nested types and inline arrays.

#![forbid(unsafe_code, dead_code)]

use crate::support::*;
use g1gc::{Array, Collection, Mutator, Ref, Stored, Trace};
use std::thread;

#[derive(Trace)]
enum Term {
    Hole,
    Weight(f64),
    Both(Ref<Term>, Ref<Term>),
    Named { body: Option<Ref<Term>>, arity: usize },
}

#[derive(Trace)]
struct Pair<T>(Ref<T>, [u8; 6]);

#[derive(Trace)]
struct Nest {
    flag: bool,
    terms: [Term; 2],
    inner: Pair<Term>,
    maybe: Option<Ref<Term>>,
    last: u64,
}

/// Names that the derive uses itself.
#[derive(Trace)]
enum Awkward<T: for<'m> Stored<View<'m> = T>> {
    View(T),
}

#[test]
fn names_do_not_clash_with_the_derives_own() -> Outcome {
    let (_heap, mut m) = start(sized(16 * KIB));
    assert_eq!(m.alloc(Awkward::View(7u8))?.get(&m).load(), AwkwardView::View(7));
    Ok(())
}

fn weight(term: TermView<'_>) -> f64 {
    match term {
        TermView::Hole => 0.0,
        TermView::Weight(weight) => weight,
        TermView::Both(left, right) => weight(left.load()) + weight(right.load()),
        TermView::Named { body, arity } => {
            arity as f64 * body.map_or(0.0, |body| weight(body.load()))
        }
    }
}

/// The variants in turn, each but `Hole` with the weight `number`.
fn term(m: &mut Mutator, number: usize) -> Result<Term, g1gc::Error> {
    let half = number as f64 / 2.0;
    Ok(match number % 4 {
        0 => Term::Hole,
        1 => Term::Weight(number as f64),
        2 => Term::Both(m.alloc(Term::Weight(half))?, m.alloc(Term::Weight(half))?),
        _ => Term::Named { body: Some(m.alloc(Term::Weight(half))?), arity: 2 },
    })
}

fn weight_of(number: usize) -> f64 {
    if number.is_multiple_of(4) { 0.0 } else { number as f64 }
}

#[test]
fn nested_values_survive_a_collection_at_every_allocation() -> Outcome {
    for plan in plans() {
        let (_heap, mut m) = start(plan.sized(32 * KIB).verify().stress());
        let m = &mut m;
        let (terms, third) = ([term(m, 2)?, term(m, 3)?], term(m, 6)?);
        let inner = Pair(m.alloc(third)?, *b"sixsix");
        let maybe = Some(m.alloc(Term::Hole)?);
        let nest = m.alloc(Nest { flag: true, terms, inner, maybe, last: u64::MAX })?;
        let pair = m.alloc(Pair(nest, [1, 2, 3, 4, 5, 6]))?;
        m.collect(Collection::Full);

        assert_eq!(pair.get(m).get(Pair::_1), [1, 2, 3, 4, 5, 6]);
        let nest = pair.get(m).get(Pair::_0);
        assert_eq!(nest.get(Nest::TERMS).map(weight), [2.0, 3.0]);
        assert_eq!(weight(nest.get(Nest::INNER.then(Pair::_0)).load()), 6.0);
        nest.set(Nest::INNER.then(Pair::_1).at(5), b'!');
        nest.set(Nest::MAYBE, None);
        nest.set(Nest::TERMS.at(0), TermView::Hole);
        let whole = nest.load();
        assert_eq!((whole.flag, whole.maybe, whole.last), (true, None, u64::MAX));
        assert_eq!((&whole.inner.1, whole.terms.map(weight)), (b"sixsi!", [0.0, 3.0]));
    }
    Ok(())
}

#[test]
fn variants_change_in_every_phase_of_a_cycle() -> Outcome {
    const LEN: usize = 300;
    for plan in plans() {
        for phase in plan.phases() {
            let (heap, mut m) = start(plan.manual(128 * KIB));
            let m = &mut m;
            let _half_garbage = fragment(m, 2000)?;
            let row = m.alloc(Array::new(LEN, Term::Hole))?;
            for index in 0..LEN {
                let value = term(m, index)?;
                row.get(m).set_at(index, value.view(m));
            }
            mark_until(&heap, m, phase);
            // Each reference moves to a place that held a number, or none.
            let (elements, first) = (row.get(m), row.get(m).at(0));
            elements.copy_from(0, elements, 1..LEN);
            elements.set_at(LEN - 1, first);
            finish_cycle(&heap, m);
            churn(m, 4000)?;
            let weights = row.get(m).iter().map(weight);
            assert!(weights.eq((1..=LEN).map(|index| weight_of(index % LEN))), "{phase:?}");
        }
    }
    Ok(())
}

#[test]
fn a_variant_that_is_replaced_keeps_nothing_alive() -> Outcome {
    let (_heap, mut m) = start(manual(32 * KIB));
    let both = term(&mut m, 2)?;
    let cell = m.alloc(both)?;
    assert_eq!(m.census::<0>().others().objects, 3);
    cell.get(&m).store(TermView::Weight(1.0));
    assert_eq!(m.census::<0>().others().objects, 1);
    Ok(())
}

#[test]
fn racing_threads_read_only_whole_variants() -> Outcome {
    let (heap, mut m) = start_on(&g1gc_std::StdPort, sized(256 * KIB).max_mutators(3).verify());
    let cell = m.alloc(Term::Hole)?.get(&m).root()?;
    let race = || -> Result<(), g1gc::Error> {
        let m = &mut heap.attach()?;
        for round in 0..100_000 {
            let value = term(m, 4 + round % 4)?;
            cell.get(m).store(value.view(m));
            let seen = weight(cell.get(m).load());
            assert!([0.0, 5.0, 6.0, 7.0].contains(&seen), "a torn value weighs {seen}");
        }
        Ok(())
    };
    m.blocking(|| {
        thread::scope(|scope| {
            let rivals = [scope.spawn(race), scope.spawn(race)];
            rivals.into_iter().try_for_each(|rival| rival.join().expect("no panic"))
        })
    })?;
    Ok(())
}

#[test]
fn a_view_of_another_heap_is_refused() -> Outcome {
    let ((_heap, mut m), (_other, mut stranger)) = (start(sized(KIB * 16)), start(sized(KIB * 16)));
    let (cell, foreign) = (m.alloc(Term::Weight(1.0))?, stranger.alloc(Term::Hole)?);
    let named = TermView::Named { body: Some(foreign.get(&stranger)), arity: 1 };
    assert_panics("another heap", || cell.get(&m).store(named));
    assert_eq!(cell.get(&m).load(), TermView::Weight(1.0));
    assert_panics("another heap", || m.alloc(Term::Named { body: Some(foreign), arity: 1 }));
    Ok(())
}
