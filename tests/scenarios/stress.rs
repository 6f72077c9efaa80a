//! Stress mode moves objects at every allocation, so that a missed root shows at once.

use crate::support::*;
use g1gc::Gc;

#[test]
fn every_allocation_collects_and_moves_a_new_object() -> Outcome {
    let (heap, mut m) = start(sized(32 * KIB).stress().verify());
    let mut newest = leaf(&mut m, 0)?;
    for value in 1..200 {
        let (place, pauses) = (address(newest.get(&m)), heap.stats().pauses.count);
        let next = m.alloc(Node { value, left: Some(newest.get(&m).hold()?), right: None })?;
        assert!(heap.stats().pauses.count > pauses);
        assert_ne!(address(newest.get(&m)), place, "node {value} stayed");
        newest = next;
    }
    assert_list(newest.get(&m), 200);
    let stats = heap.stats();
    assert!(stats.mark_cycles > 0 && stats.full > 0, "{stats:?}");
    Ok(())
}

#[test]
fn a_correct_program_runs_unchanged() -> Outcome {
    for plan in plans() {
        let (_heap, mut m) = start(plan.sized(16 * KIB).stress().verify());
        TINY[2].run(&mut m)?;
    }
    Ok(())
}

#[test]
#[allow(unsafe_code)]
fn a_missed_root_is_reported_at_the_next_allocation() -> Outcome {
    let (heap, mut m) = start(sized(32 * KIB).stress().verify());
    let (holder, missed) = (leaf(&mut m, 0)?, leaf(&mut m, 1)?);
    // SAFETY: this is the embedder's fault under test. The stale address is stored, never followed.
    let stale = unsafe { std::mem::transmute::<Gc<'_, Node>, Gc<'static, Node>>(missed.get(&m)) };
    drop(missed);
    leaf(&mut m, 2)?;
    holder.get(&m).set(Node::LEFT, Some(stale));
    assert_panics("was a root missed?", || leaf(&mut m, 3));
    std::mem::forget((m, heap));
    Ok(())
}
