//! Eager reclaim: freeing humongous objects in a young pause.
//!
//! The pause flags some of them as *reclaim candidates*, and scans their remembered sets with its
//! own cards. Finding a reference to one clears its flag. Those still flagged at the end are dead.

use super::scrub::Scrub;
use crate::{
    base::work::{self, Work},
    heap::{
        Memory,
        addr::{RegionId, Span},
        bitmap::STRETCH,
        marks::Stage,
        regions::{Flags, RegionList},
        remset::Remsets,
    },
};

/// The work of examining a humongous object, apart from its cards and regions.
const EXAMINE: Work = 200;

/// The work of examining and freeing a dead humongous object of so many `regions`.
pub fn reclaim_work(regions: u32) -> Work {
    EXAMINE + regions as Work * work::REGION
}

#[derive(Default)]
pub struct EagerReclaim {
    /// Where the next pause goes on, if this one has no time for every humongous object.
    cursor: RegionId,
    candidates: RegionList,
}

impl EagerReclaim {
    /// Flags as many reclaim candidates as the `allowed` work pays for, and gives the work of
    /// examining them. No card may be dirty.
    pub fn register(
        &mut self,
        memory: &Memory,
        remsets: &mut Remsets,
        scrub: &Scrub,
        allowed: Work,
    ) -> Work {
        let (regions, mut spent, mut later) = (&memory.regions, 0, 0);
        while spent + later < allowed && memory.pool.has_humongous() {
            let Some(id) = memory.pool.humongous.next(self.cursor.0).map(RegionId) else {
                self.cursor = RegionId::default();
                // Wrap round only if nothing was examined: the last pause may have stopped at the
                // very end.
                if spent > 0 { break } else { continue }
            };
            self.cursor = id.next();
            spent += EXAMINE;
            let cards = remsets.work(memory, id);
            if cards > allowed {
                // Its remembered set is too large to scan in a pause. Only marking can free the
                // object now.
                remsets.untrack(memory, id);
            } else if regions.flags(id).contains(Flags::TRACKED) && can_free(memory, scrub, id) {
                later +=
                    cards + regions.needed_for(regions.used(id).bytes()) as Work * work::REGION;
                remsets.merge(memory, id);
                regions.add_flags(id, Flags::RECLAIM_CANDIDATE);
                self.candidates.push(regions, id);
            }
        }
        spent
    }

    /// Frees the candidates to which no reference was found, and counts them.
    pub fn reclaim(&mut self, memory: &Memory, remsets: &mut Remsets) -> u32 {
        let mut freed = 0;
        while let Some(id) = self.candidates.pop(&memory.regions) {
            if memory.regions.flags(id).contains(Flags::RECLAIM_CANDIDATE) {
                // Only the object's first stretch is marked. An aligned one may lie far into its region.
                let marked = Span::new(memory.humongous_object(id).at, STRETCH);
                memory.marks.bitmap.clear(marked.within(memory.regions.span(id)));
                remsets.clear(id);
                memory.pool.give_humongous(memory, id);
                freed += 1;
            }
        }
        freed
    }
}

/// Whether a pause may free this humongous object. It must stay if the scrub is inside it. One with
/// slots must also stay while marking may yet trace it. A leaf need not, since no log or grey span
/// names one. An array that has been shrunk to no slots may still be named.
fn can_free(memory: &Memory, scrub: &Scrub, id: RegionId) -> bool {
    let (marks, object) = (&memory.marks, memory.humongous_object(id));
    let is_in_snapshot = marks.is_in(Stage::Tracing) && object.at < marks.tams(&memory.regions[id]);
    !scrub.is_inside(id) && (!object.header.shape().has_slots() || !is_in_snapshot)
}
