//! Instances that all point to a few popular objects, their classes, which are at times redefined.

use crate::driver::{Bytes, Driver};
use g1gc::{Error, Mutator, Ref, Slot, Trace};

const CLASSES: u32 = 16;
const CLASS_LEN: u32 = 40;
/// An instance and its slot.
const INSTANCE_BYTES: u32 = 20;
const ROUNDS: u32 = 25;
const REDEFINITIONS_PER_ROUND: u32 = 4;
/// One new instance in this many is kept.
const SURVIVAL_ODDS: u32 = 3;

#[derive(Trace)]
struct Instance {
    serial: u32,
    class: Ref<Bytes>,
    property: Slot,
}

pub fn run(m: &mut Mutator, d: &mut Driver, live: u32) -> Result<(), Error> {
    let count = live / INSTANCE_BYTES;
    let instances = d.table::<Instance>(m, count)?;
    let classes = d.table::<Bytes>(m, CLASSES)?;
    for serial in 0..count * ROUNDS {
        if serial < CLASSES || d.below(count / REDEFINITIONS_PER_ROUND) == 0 {
            let class = d.bytes(m, CLASS_LEN)?;
            classes.get(m).set_at((serial % CLASSES) as usize, Some(class.get(m)));
        }
        let defined = CLASSES.min(serial + 1);
        let class = classes.get(m).at(d.index(defined)).expect("it is defined").hold()?;
        let instance = d.alloc(m, Instance { serial, class, property: Slot::Null })?;
        if d.below(SURVIVAL_ODDS) == 0 {
            let at = d.index(count);
            if let Some(replaced) = instances.get(m).at(at) {
                d.mix(replaced.get(Instance::SERIAL));
                d.read(replaced.get(Instance::CLASS));
            }
            instances.get(m).set_at(at, Some(instance.get(m)));
        }
    }
    Ok(())
}
