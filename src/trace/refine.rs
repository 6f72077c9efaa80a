//! Refinement: turning dirty cards into remembered-set entries.

use super::Budget;
use crate::{
    base::work,
    heap::{Memory, remset::Remsets},
};

/// Refines cards until the budget is spent, and counts them.
///
/// A card is cleaned before it is read, so a store that the read misses dirties it again.
pub fn refine(memory: &Memory, remsets: &mut Remsets, budget: &mut Budget) -> usize {
    let (mut dirty, mut refined) = (memory.cards.dirty.drain(), 0);
    while !budget.is_spent()
        && let Some(card) = dirty.next()
    {
        memory.scan_card_cold(card, &mut |slots| {
            budget.charge(remsets.record_cold(memory, slots, None))
        });
        budget.charge(work::CARD);
        refined += 1;
    }
    memory.cards.count_refined(refined + dirty.put_back());
    refined
}
