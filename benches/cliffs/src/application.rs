//! An ordinary program, beside which the cases of [`habits`](crate::habits) do something else.

use crate::rig::{Bytes, Rig, Table};
use g1gc::{Error, Ref};

/// The mean size of a value, with its slot.
const VALUE_BYTES: usize = 52;
/// The mean bytes that a step allocates.
const STEP_BYTES: usize = 96;

/// It keeps a share of the block alive in values of 16 to 80 bytes. Each of its steps replaces one,
/// and makes four temporaries of 12 bytes.
pub struct Application {
    values: Ref<Table<Bytes>>,
}

impl Application {
    /// Builds the live data, and runs until the free space is as scattered as it will get.
    pub fn start(rig: &mut Rig<'_>, live_percent: usize) -> Result<Self, Error> {
        let count = rig.share(live_percent) / VALUE_BYTES;
        let application = Self { values: rig.table(count)? };
        (0..count).try_for_each(|at| application.replace(rig, at))?;
        application.laps(rig, 3)?;
        Ok(application)
    }

    fn replace(&self, rig: &mut Rig<'_>, at: usize) -> Result<(), Error> {
        let len = 8 + 4 * rig.below(17);
        let value = rig.bytes(len)?;
        self.values.get(&rig.m).set_at(at, Some(value.get(&rig.m)));
        Ok(())
    }

    pub fn steps(&self, rig: &mut Rig<'_>, count: usize) -> Result<(), Error> {
        for _ in 0..count {
            let at = rig.below(self.values.get(&rig.m).len());
            self.replace(rig, at)?;
            (0..4).try_for_each(|_| rig.bytes(4).map(drop))?;
        }
        Ok(())
    }

    /// Takes steps until they have allocated this many blocks' worth.
    pub fn laps(&self, rig: &mut Rig<'_>, count: usize) -> Result<(), Error> {
        self.steps(rig, count * rig.share(100) / STEP_BYTES)
    }

    /// The instructions of a step, over a few laps.
    pub fn step_cost(&self, rig: &mut Rig<'_>) -> Result<u64, Error> {
        let steps = 4 * rig.share(100) / STEP_BYTES;
        Ok(rig.cost(|rig| self.steps(rig, steps))? / steps as u64)
    }
}
