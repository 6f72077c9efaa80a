use crate::dice::{Bytes, Dice};
use g1gc::{Array, Error, Mutator, Ref};

/// A message window, in which everything survives a while.
pub fn ring(
    m: &mut Mutator,
    dice: &mut Dice,
    slots: u32,
    pushes: u32,
    size: u32,
) -> Result<(), Error> {
    let ring = m.alloc(Array::new(slots as usize, None::<Ref<Bytes>>))?;
    for push in 0..pushes {
        let slot = (push % slots) as usize;
        if let Some(oldest) = ring.get(m).at(slot) {
            dice.read(oldest);
        }
        let message = dice.bytes(m, size)?;
        ring.get(m).set_at(slot, Some(message.get(m)));
    }
    Ok(())
}
