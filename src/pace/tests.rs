//! The pacer on simulated programs.

extern crate std;

use super::{
    Initiating,
    pacer::{DENSE, Pacer},
};
use crate::base::work::Work;
use proptest::{prelude::*, test_runner::RngSeed};
use std::vec::Vec;

const LIMITS: [Work; 2] = [4000, 12_000];
/// The least that a mutator takes at a time.
const BUFFER: usize = 64;

/// A program in a steady state.
#[derive(Clone, Copy, Debug)]
struct Program {
    size: usize,
    live_percent: usize,
    /// The work of marking 16 live bytes, and of sweeping 16 bytes of the heap.
    density: Work,
    sweeping: Work,
    /// The work that a background thread does for each byte allocated.
    help: Work,
}

/// What one cycle was like.
#[derive(Clone, Copy, Debug, Default)]
struct Cycle {
    allocated: usize,
    /// The work that the mutator did, and the most that it did in one stall.
    paid: Work,
    longest: Work,
    /// The most that it did while it allocated a sixteenth of the spare room.
    busiest: Work,
    has_waited: bool,
}

struct Simulation {
    pacer: Pacer,
    room: usize,
    cycle: Cycle,
    /// The bytes allocated before each stall of this cycle, and its work.
    stalls: Vec<(usize, Work)>,
}

impl Program {
    fn spare(self) -> usize {
        self.size / 100 * (100 - self.live_percent)
    }

    fn marking(self) -> Work {
        (self.size - self.spare()) / 16 * self.density
    }

    fn work(self) -> Work {
        self.marking() + self.size / 16 * self.sweeping
    }
}

impl Simulation {
    fn new(program: Program) -> Self {
        let (mut pacer, room) = (Pacer::new(Initiating::First(45)), program.spare());
        pacer.plan([program.size, room], 0, 0);
        Self { pacer, room, cycle: Cycle::default(), stalls: Vec::new() }
    }

    fn allocate(&mut self, wanted: usize) -> usize {
        let bytes = wanted.max(BUFFER);
        self.cycle.has_waited |= bytes > self.room;
        self.room = self.room.saturating_sub(bytes);
        self.cycle.allocated += bytes;
        bytes
    }

    /// Allocates until `work` is done, which evenly makes `yielded` bytes of room.
    fn race(&mut self, work: Work, yielded: usize, help: Work) {
        let (mut done, mut bytes) = (0, 0);
        while done < work {
            let review = self.pacer.review(bytes, self.room, done, LIMITS);
            self.stalls.push((self.cycle.allocated, review.debt.min(work - done)));
            let before = done;
            done = work.min(done + review.debt);
            self.room += yielded * done / work - yielded * before / work;
            // A buffer is far shorter than the room, so the helper is never overlooked for long.
            bytes = if done < work { self.allocate(review.next.min(self.room / 16)) } else { 0 };
            let helped = work.min(done + help * bytes);
            self.room += yielded * helped / work - yielded * done / work;
            done = helped;
        }
    }

    fn run(&mut self, program: Program) -> Cycle {
        let mut bytes = 0;
        loop {
            let review = self.pacer.review(bytes, self.room, 0, LIMITS);
            if review.debt > 0 {
                break;
            }
            bytes = self.allocate(review.next);
        }
        self.pacer.start_marking(0);
        self.race(program.marking(), 0, program.help);
        self.pacer.end_marking(program.marking(), LIMITS[0]);
        // The sweep keeps a few holes, and finds all the others again.
        self.room = self.room.min(program.size / 32);
        let sweeping = program.work() - program.marking();
        self.race(sweeping, program.spare() - self.room, program.help);
        self.pacer.plan([program.size, self.room], sweeping, 0);

        let (stalls, window) = (core::mem::take(&mut self.stalls), program.spare() / 16);
        let from = |first: usize| {
            let within = stalls[first..].iter().take_while(|it| it.0 < stalls[first].0 + window);
            within.map(|it| it.1).sum()
        };
        Cycle {
            paid: stalls.iter().map(|it| it.1).sum(),
            longest: stalls.iter().map(|it| it.1).fold(0, Work::max),
            busiest: (0..stalls.len()).map(from).fold(0, Work::max),
            ..core::mem::take(&mut self.cycle)
        }
    }

    /// The cycle that comes once the pacer has got used to the program.
    fn settle(&mut self, program: Program) -> Cycle {
        (0..24).fold(Cycle::default(), |_, _| self.run(program))
    }
}

fn programs() -> impl Strategy<Value = Program> {
    (17..22u32, 10..70usize, 8..16 * DENSE * 2, 2..16usize).prop_map(
        |(shift, live_percent, density, sweeping)| Program {
            size: 1 << shift,
            live_percent,
            density,
            sweeping,
            help: 0,
        },
    )
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 48,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn a_steady_program_never_waits_and_no_stall_is_too_long(program in programs()) {
        let mut simulation = Simulation::new(program);
        for _ in 0..10 {
            let cycle = simulation.run(program);
            prop_assert!(!cycle.has_waited && cycle.longest <= LIMITS[1], "{cycle:?}");
        }
    }

    #[test]
    fn the_work_is_spread_evenly_and_most_of_the_room_is_used(program in programs()) {
        let cycle = Simulation::new(program).settle(program);
        // Marking is allowed its least rate, and a window may hold a stall at either end.
        let even = (program.work() / 16).max(program.spare() / 16);
        prop_assert!(cycle.busiest <= 4 * even + 2 * LIMITS[1], "{cycle:?}, against {even}");
        prop_assert!(cycle.allocated >= program.spare() / 4 * 3, "{cycle:?}");
    }

    #[test]
    fn marking_may_take_twice_its_forecast(program in programs()) {
        let mut simulation = Simulation::new(program);
        simulation.settle(program);
        let cycle = simulation.run(Program { density: 2 * program.density, ..program });
        prop_assert!(!cycle.has_waited && cycle.longest <= LIMITS[1], "{cycle:?}");
    }

    #[test]
    fn a_steady_phase_does_not_depend_on_the_one_before(program in programs(), other in programs()) {
        let (mut simulation, alone) = (Simulation::new(program), Simulation::new(program).settle(program));
        simulation.settle(Program { density: other.density, sweeping: other.sweeping, ..program });
        let after = simulation.settle(program);
        prop_assert!(after.allocated.abs_diff(alone.allocated) <= alone.allocated / 8, "{after:?}, {alone:?}");
    }

    #[test]
    fn a_fast_helper_leaves_the_mutator_nothing_and_may_stop(program in programs()) {
        let helped = Program { help: 100 * (program.work() / program.spare() + 1), ..program };
        let mut simulation = Simulation::new(helped);
        let cycle = simulation.settle(helped);
        prop_assert!(cycle.paid <= 2 * LIMITS[1], "{cycle:?}");
        let cycle = simulation.run(program);
        prop_assert!(!cycle.has_waited && cycle.longest <= LIMITS[1], "{cycle:?}");
    }
}
