//! Each figure means what it says, in every plan.

use crate::support::*;
use g1gc::{Array, Collection, Phase, event::PauseKind};

#[test]
fn the_used_bytes_after_a_full_collection_show_one_small_object() -> Outcome {
    for (plan, scale) in scales() {
        let (heap, mut m) = start(plan.sized(128 * KIB * scale));
        let mut kept = Vec::new();
        for round in 0..40 {
            churn(&mut m, round * 300)?;
            m.collect(Collection::Full);
            let before = heap.stats().used_bytes;
            kept.push(m.alloc(Array::new(104, 0u8))?);
            m.collect(Collection::Full);
            assert_eq!(heap.stats().used_bytes - before, 112, "round {round}");
            kept.truncate(8);
        }
    }
    Ok(())
}

#[test]
fn the_counts_of_pauses_are_those_of_the_events() -> Outcome {
    for plan in plans() {
        let events = Events::leak();
        let (heap, mut m) = start(plan.sized(128 * KIB).listener(events));
        BOARD[2].run(&mut m)?;
        m.collect(Collection::Young);
        m.collect(Collection::Full);
        let (stats, pauses) = (heap.stats(), events.take_pauses());
        for (kind, count) in [
            (PauseKind::Young, stats.young),
            (PauseKind::Mixed, stats.mixed),
            (PauseKind::Full, stats.full),
            (PauseKind::InitialMark, stats.initial_marks),
            (PauseKind::Remark, stats.remarks),
            (PauseKind::Cleanup, stats.cleanups),
        ] {
            let seen = pauses.iter().filter(|pause| pause.kind == kind).count();
            assert_eq!(seen as u64, count, "{kind:?}");
        }
        assert_eq!(stats.young == 0, plan.is_swept());
        assert!(stats.mark_cycles > 0 && stats.remarks >= stats.mark_cycles, "{stats:?}");
    }
    Ok(())
}

#[test]
fn without_a_young_generation_a_cycle_starts_at_the_marking_threshold() -> Outcome {
    for (plan, scale) in swept_plans().flat_map(|plan| [(plan, 1), (plan, 10)]) {
        let (heap, mut m) = start(plan.sized(128 * KIB * scale));
        let _live = list(&mut m, 1000 * scale)?;
        let (mut last, mut cycles) = (heap.stats(), 0);
        while cycles < 4 {
            churn(&mut m, 64)?;
            let stats = heap.stats();
            if last.phase == Phase::Idle && stats.initial_marks > last.initial_marks {
                // A mutator looks only when it needs another buffer.
                let off = last.used_bytes.abs_diff(last.marking_threshold_bytes);
                assert!(off < stats.size_bytes / 16, "{last:?}");
                cycles += 1;
            }
            last = stats;
        }
    }
    Ok(())
}
