//! An ordinary program, to try the collector's policy on. It counts collections, since on the mock's
//! clock work takes no time.

use super::{Events, micros, start_on, ticking};
use g1gc::{Array, Config, Error, Heap, Mutator, Ref, collections::Vector, event::Cause};
use g1gc_std::MockPort;

/// Numbers that follow from a seed.
pub struct Random(pub u64);

impl Random {
    pub fn below(&mut self, bound: usize) -> usize {
        self.0 = self.0.wrapping_mul(0x5851_F42D_4C95_7F2D).wrapping_add(0x1405_7B7E_F767_814F);
        (self.0 >> 33) as usize % bound
    }
}

/// The mean size of a value, with its slot.
const VALUE_BYTES: usize = 52;
/// The mean bytes that a step allocates.
const STEP_BYTES: usize = 96;

/// It keeps a share of the block alive in values of 16 to 80 bytes. Each of its steps replaces one,
/// and makes four temporaries of 12 bytes.
pub struct Application {
    pub values: Ref<Vector<Ref<Array<u8>>>>,
    pub m: Mutator,
    pub heap: Heap,
    pub port: &'static MockPort,
    pub random: Random,
    events: &'static Events,
}

impl Application {
    pub fn start(config: Config, live_percent: usize) -> Result<Self, Error> {
        let (port, events) = (ticking(micros(1)), Events::leak());
        let (heap, mut m) = start_on(port, config.listener(events));
        let values = m.alloc(Vector::new())?;
        let mut application = Self { values, m, heap, port, random: Random(1), events };
        application.keep(live_percent)?;
        Ok(application)
    }

    pub fn percent_of_block(&self, percent: usize) -> usize {
        self.heap.geometry().block_bytes * percent / 100
    }

    fn value(&mut self, index: usize) -> Result<Ref<Array<u8>>, Error> {
        self.m.alloc(Array::new(8 + 4 * self.random.below(17), index as u8))
    }

    /// Adds values or drops some, until they take this share of the block.
    pub fn keep(&mut self, live_percent: usize) -> Result<(), Error> {
        let len = self.percent_of_block(live_percent) / VALUE_BYTES;
        self.values.get(&self.m).truncate(len);
        (self.values.get(&self.m).len()..len).try_for_each(|_| self.grow())
    }

    pub fn grow(&mut self) -> Result<(), Error> {
        let value = self.value(self.values.get(&self.m).len())?;
        self.values.push(&mut self.m, value)
    }

    pub fn steps(&mut self, count: usize) -> Result<(), Error> {
        for _ in 0..count {
            let index = self.random.below(self.values.get(&self.m).len());
            let value = self.value(index)?;
            self.values.get(&self.m).set_at(index, value.get(&self.m));
            (0..4).try_for_each(|_| self.m.alloc(Array::new(4, 0u8)).map(drop))?;
        }
        Ok(())
    }

    /// Takes steps until they have allocated this many blocks' worth.
    pub fn laps(&mut self, count: usize) -> Result<(), Error> {
        self.steps(count * self.percent_of_block(100) / STEP_BYTES)
    }

    /// The times that all the live data have been traced.
    pub fn traces(&self) -> u64 {
        self.heap.stats().mark_cycles + self.heap.stats().full
    }

    /// The traces that it takes to `run`.
    pub fn cost(&mut self, run: impl FnOnce(&mut Self) -> Result<(), Error>) -> Result<u64, Error> {
        let before = self.traces();
        run(self).map(|()| self.traces() - before)
    }

    /// The causes of the pauses since the last call of this or of [`has_waited`](Self::has_waited).
    pub fn take_causes(&self) -> Vec<Cause> {
        self.events.take_pauses().iter().map(|pause| pause.cause).collect()
    }

    /// Whether an allocation has had to wait for a cycle or a full collection since the last call.
    pub fn has_waited(&self) -> bool {
        self.take_causes().contains(&Cause::AllocationFailure)
    }

    #[track_caller]
    pub fn assert_intact(&mut self) {
        let mut values = self.values.get(&self.m).iter().enumerate();
        assert!(values.all(|(index, value)| value.iter().all(|byte| byte == index as u8)));
        drop(values);
        assert_eq!(self.m.verify(), Ok(()));
    }
}
