//! Mutators that all ask for a collection at the same moment, some with interrupts masked.

use crate::Machine;
use g1gc::{Array, Collection, Error, Mutator, port::Port};
use portable_atomic::{AtomicBool, AtomicUsize, Ordering::SeqCst};

const KINDS: [Collection; 3] = [Collection::Young, Collection::StartMarking, Collection::Full];

pub(crate) struct Clash<'c, M> {
    machine: &'c M,
    port: &'c dyn Port,
    threads: usize,
    arrivals: AtomicUsize,
    /// A mutator failed, and will never arrive.
    abandoned: AtomicBool,
}

impl<'c, M: Machine> Clash<'c, M> {
    pub(crate) fn new(machine: &'c M, port: &'c dyn Port, threads: usize) -> Self {
        let (arrivals, abandoned) = (AtomicUsize::new(0), AtomicBool::new(false));
        Self { machine, port, threads, arrivals, abandoned }
    }

    /// Plays mutator `me`, and gives the number of collections that it asked for.
    pub(crate) fn run(&self, m: &mut Mutator, me: usize, rounds: u32) -> Result<u32, Error> {
        let played = (0..rounds as usize).try_for_each(|round| self.play(m, me, round));
        played.inspect_err(|_| self.abandoned.store(true, SeqCst)).map(|()| rounds)
    }

    fn play(&self, m: &mut Mutator, me: usize, round: usize) -> Result<(), Error> {
        let stamp = (round * self.threads + me) as u32;
        let witness = m.alloc(Array::new(8, stamp))?;
        self.meet(m, round);
        // Over the rounds, every pairing of kinds meets every pairing of masks.
        let kind = KINDS[(round + me * (round / 3)) % 3];
        if round >> (me % 4) & 1 == 1 {
            self.machine.without_interrupts(&mut || m.collect(kind));
        } else {
            m.collect(kind);
        }
        assert!(witness.get(m).iter().all(|word| word == stamp), "a collection lost an object");
        Ok(())
    }

    fn meet(&self, m: &mut Mutator, round: usize) {
        self.arrivals.fetch_add(1, SeqCst);
        let everyone = (round + 1) * self.threads;
        let mut attempt = 0u32;
        while self.arrivals.load(SeqCst) < everyone && !self.abandoned.load(SeqCst) {
            m.poll();
            self.port.relax(attempt);
            attempt = attempt.saturating_add(1);
        }
    }
}
