//! Properties that must hold whatever the constants are. Time is only numbers here.

use super::{
    Policy, Tuning, Young,
    active_workers::ActiveWorkers,
    estimate::{Estimate, Speed},
    mmu::MmuTracker,
    model::YoungSample,
    plan::{Situation, Stage},
    scale,
    tenuring::AgeTable,
};
use crate::base::{
    time::{LONGEST, Nanos},
    work,
};
use proptest::{collection::vec, prelude::*, test_runner::RngSeed};
use std::vec::Vec;

const REGIONS: u32 = 1000;
const TUNING: Tuning = Tuning {
    goal: 1_000_000,
    interval: 10_000_000,
    region_bytes: 4096,
    min_regions: REGIONS,
    max_regions: REGIONS,
    fixed_young: 0,
    survivor_ratio: 8,
    mixed_count_target: 8,
    gc_time_ratio: 9,
    new_percent: 5,
    max_new_percent: 60,
    target_survivor_percent: 50,
    max_tenuring: 15,
    initiating_percent: 45,
    sets_initiating: false,
    reserve_percent: 10,
    mixed_live_percent: 85,
    waste_percent: 5,
    old_cset_percent: 10,
    adaptive_threshold: true,
    young: Young::Always,
    is_classic: true,
};

/// A pause that took `time` for a million units of work.
fn pause(time: Nanos, survival_percent: usize) -> YoungSample {
    let (work, survived) = (1_000_000, survival_percent * 1000);
    YoungSample { time, work, worst: work, eden_bytes: 100_000, survived, promoted: survived }
}

fn situation(used_regions: u32, stage: Stage) -> Situation {
    Situation { used_regions, survivor_regions: 0, carried: 0, load: 256, mutators: 1, stage }
}

/// A policy that has seen a machine take `nanos` for each unit of work.
fn trained(tuning: Tuning, nanos: Nanos) -> Policy {
    let mut policy = Policy::new(tuning);
    (0..30).for_each(|_| policy.model.add_young(&pause(nanos * 1_000_000, 10)));
    policy
}

proptest! {
    #![proptest_config(ProptestConfig {
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn scaling_is_nearly_exact_or_saturates(a: usize, b in 0..1usize << 20, c in 0..1usize << 12) {
        let exact = (a as u128 * b as u128 / c.max(1) as u128).min(LONGEST as u128);
        prop_assert!((scale(a, b, c) as u128).abs_diff(exact) <= exact / 256);
    }

    #[test]
    fn an_estimate_comes_to_cover_a_steady_cost(
        past in vec(any::<usize>(), 0..20),
        cost in 1000..1_000_000usize,
    ) {
        let mut estimate = Estimate::default();
        past.into_iter().chain([cost; 200]).for_each(|sample| estimate.add(sample));
        let upper = estimate.upper().unwrap() as usize;
        prop_assert!((cost..cost + cost / 10).contains(&upper), "{upper}");
    }

    #[test]
    fn the_work_planned_for_a_pause_fits_the_goal(
        nanos in 1..200usize,
        goal in 100_000..500_000_000usize,
    ) {
        // A goal near the fixed cost of a pause cannot be met.
        prop_assume!(goal >= 8 * work::INCREMENT * nanos);
        let policy = trained(Tuning { goal, ..TUNING }, nanos);
        let young_target = policy.plan(&situation(100, Stage::Idle));
        prop_assert!((goal / 2..=goal).contains(&(young_target.work * nanos)));
    }

    #[test]
    fn eden_fits_in_the_free_regions(
        used in 0..REGIONS,
        survival in 0..=100usize,
        stage in 0..3usize,
    ) {
        let mut policy = Policy::new(TUNING);
        policy.model.add_young(&pause(1000, survival));
        let stages = [Stage::Idle, Stage::Marking { remaining: LONGEST }, Stage::Mixed { next: 9 }];
        let young_target = policy.plan(&situation(used, stages[stage]));
        prop_assert!((1..=(REGIONS - used).min(600)).contains(&young_target.eden_regions));
    }

    #[test]
    fn pauses_that_wait_for_the_window_keep_to_it(
        origin: u64,
        pauses in vec((0..3_000_000u64, 1..=1_000_000u64), 1..40),
    ) {
        let (mut mmu, mut now, mut past) = (MmuTracker::default(), 0, Vec::new());
        for (gap, length) in pauses {
            now += gap;
            if let Some(opens) = mmu.opens(&TUNING, origin.wrapping_add(now), length) {
                now = opens.wrapping_sub(origin);
            }
            prop_assert!(!mmu.add(&TUNING, origin.wrapping_add(now), length));
            past.push((now, now + length));
            now += length;
            let from = now.saturating_sub(TUNING.interval);
            let inside = |&(start, end): &(u64, u64)| end.saturating_sub(start.max(from));
            let paused: u64 = past.iter().map(inside).sum();
            prop_assert!(paused <= TUNING.goal as u64, "{paused} ns in one window");
        }
    }

    #[test]
    fn the_heap_stays_between_its_bounds(
        periods in vec((any::<u64>(), any::<u64>(), 0..=REGIONS), 1..60),
    ) {
        let tuning = Tuning { min_regions: 100, ..TUNING };
        let mut size = Policy::new(tuning).size;
        for (running, paused, used) in periods {
            size.add(&tuning, running, paused >> 8, used);
            size.fit(&tuning, used);
            prop_assert!((used.max(100)..=REGIONS).contains(&size.regions()));
        }
    }

    #[test]
    fn more_survivors_never_raise_the_tenuring_threshold(
        ages in any::<[u16; 16]>(),
        age in 0..16usize,
    ) {
        let mut tenuring = Policy::new(TUNING).tenuring;
        let mut ages = AgeTable(ages.map(u32::from));
        tenuring.adapt(&TUNING, &ages, 500_000);
        let before = tenuring.threshold;
        ages.0[age] += 100_000;
        tenuring.adapt(&TUNING, &ages, 500_000);
        prop_assert!((1..=before).contains(&tenuring.threshold));
    }
}

#[test]
fn a_pause_that_does_not_wait_for_the_window_is_noticed() {
    let mut mmu = MmuTracker::default();
    assert!(!mmu.add(&TUNING, 0, 600_000));
    assert!(mmu.add(&TUNING, 5_000_000, 600_000));
}

#[test]
fn the_first_pause_assumes_a_slow_machine() {
    let work = |policy: Policy| policy.plan(&situation(0, Stage::Idle)).work;
    assert!(work(Policy::new(TUNING)) <= work(trained(TUNING, 20)));
}

#[test]
fn an_unsteady_cost_gets_a_wider_margin() {
    let upper = |samples: [usize; 2]| {
        let mut estimate = Estimate::default();
        samples.iter().cycle().take(40).for_each(|&sample| estimate.add(sample));
        estimate.upper()
    };
    assert!(upper([1000, 1000]) < Some(1100) && upper([500, 1500]) >= Some(1500));
}

#[test]
fn one_descheduled_pause_does_not_ruin_the_rate() {
    let mut speed = Speed::default();
    (0..30).for_each(|_| speed.add(10_000, 1000));
    speed.add(1_000_000_000, 1000);
    assert!(speed.rate().unwrap().time(1000) < 40_000);
}

#[test]
fn the_tenuring_threshold_falls_at_once_and_rises_only_after_a_while() {
    let mut tenuring = Policy::new(TUNING).tenuring;
    let mut after = |bytes| {
        tenuring.adapt(&TUNING, &AgeTable([bytes; 16]), 1000);
        tenuring.threshold
    };
    assert_eq!([after(1000), after(0), after(1000), after(0)], [1; 4]);
    assert!((0..100).any(|_| after(0) == TUNING.max_tenuring));
}

#[test]
fn marking_goes_faster_with_more_to_do_and_with_less_room() {
    let policy = trained(TUNING, 10);
    let pace = |used, remaining| policy.plan(&situation(used, Stage::Marking { remaining })).pace;
    assert!(pace(500, 100_000_000) > pace(500, 10_000_000));
    assert!(pace(900, 10_000_000) > pace(500, 10_000_000));
    assert_eq!(policy.plan(&situation(900, Stage::Idle)).pace, 0);
}

#[test]
fn eden_is_cut_short_while_marking_is_overdue_and_room_is_scarce() {
    let eden = |initiating_percent| {
        let policy = trained(Tuning { initiating_percent, ..TUNING }, 10);
        policy.plan(&situation(890, Stage::Idle)).eden_regions
    };
    assert!(eden(45) < eden(100) / 2);
}

#[test]
fn a_good_sweep_lets_more_garbage_be_unless_none_is_allowed() {
    assert_eq!(Policy::new(TUNING).selection_for_young(0).waste, 50 * 4096);
    assert!(Policy::new(TUNING).selection_for_young(400).waste > 100 * 4096);
    assert_eq!(
        Policy::new(Tuning { waste_percent: 0, ..TUNING }).selection_for_young(400).waste,
        0
    );
}

#[test]
fn a_goal_that_cannot_be_met_still_leaves_eden_some_objects() {
    let policy = trained(Tuning { goal: 1000, ..TUNING }, 100);
    let young_target = policy.plan(&situation(100, Stage::Idle));
    assert!(young_target.tlab_size(young_target.work).1 >= 16 * work::trace(2));
}

#[test]
fn a_mixed_pause_leaves_time_for_its_best_candidate() {
    let (nanos, next) = (10, 30_000);
    let young_target = trained(TUNING, nanos).plan(&situation(500, Stage::Mixed { next }));
    assert!((young_target.work + next) * nanos <= TUNING.goal);
}

#[test]
fn marking_starts_earlier_after_it_fell_behind() {
    let after = |fell_behind| {
        let mut policy = Policy::new(TUNING);
        assert_eq!(policy.marking_threshold(), 450);
        policy.ihop.add_cycle(450, 200, 1_000_000, fell_behind);
        policy.marking_threshold()
    };
    assert!(200 < after(true) && after(true) < after(false) && after(false) < 900);
}

#[test]
fn a_cycle_that_could_afford_no_old_region_forgets_their_rate() {
    let mut model = trained(TUNING, 10).model;
    model.add_old(1_000_000_000, 10_000);
    model.begin_cycle();
    assert!(model.old_rate().time(1) > 2 * model.copy_rate().time(1));
    model.begin_cycle();
    assert_eq!(model.old_rate(), model.copy_rate());
}

#[test]
fn helpers_that_keep_failing_are_tried_ever_less_and_come_back_when_they_pay() {
    let (mut active_workers, job) = (ActiveWorkers::default(), 1_000_000);
    let mut shared_of = |jobs, idle| {
        let shares = |_: &u32| {
            let is_shared = active_workers.helpers(job, 1000) > 0;
            if is_shared {
                active_workers.add(job, idle);
            }
            is_shared
        };
        (0..jobs).filter(shares).count()
    };
    assert_eq!((shared_of(1, 100 * job), shared_of(10, job / 20)), (1, 10));
    assert!((10..40).contains(&shared_of(10_000, job)));
    shared_of(2000, job / 20);
    assert_eq!(shared_of(100, job / 20), 100);
}
