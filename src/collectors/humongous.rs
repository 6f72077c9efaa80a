//! Eager reclaim: freeing humongous objects in a young pause.
//!
//! The pause doubts some of them, and scans their remembered sets with its own. Any reference that
//! it finds lifts the doubt, and those still doubted at the end are dead.

use super::rebuild::Rebuild;
use crate::{
    base::work::{self, Work},
    memory::{
        Memory,
        addr::{RegionId, Span},
        bitmap::STRETCH,
        regions::{Flags, RegionList},
        remset::Remsets,
    },
};

/// Examining one, apart from its cards and regions.
const EXAMINE: Work = 200;

/// Examining and freeing a dead one of so many regions.
pub fn reclaim_work(regions: u32) -> Work {
    EXAMINE + regions as Work * work::REGION
}

#[derive(Default)]
pub struct EagerReclaim {
    /// A pause with no time for all of them leaves the next one to go on from here.
    cursor: RegionId,
    candidates: RegionList,
}

impl EagerReclaim {
    /// Doubts as many as `allowed` pays for, and gives the work of examining them.
    /// No card may be dirty.
    pub fn register(
        &mut self,
        memory: &Memory,
        remsets: &mut Remsets,
        rebuild: &Rebuild,
        allowed: Work,
    ) -> Work {
        let (regions, mut spent, mut later) = (&memory.regions, 0, 0);
        while spent + later < allowed && memory.pool.has_humongous() {
            let Some(id) = memory.pool.humongous.next(self.cursor.0).map(RegionId) else {
                self.cursor = RegionId::default();
                // The last pause may have ended just at the last one.
                if spent > 0 { break } else { continue }
            };
            self.cursor = id.next();
            spent += EXAMINE;
            let cards = remsets.work(memory, id);
            if cards > allowed {
                // Too popular to examine in a pause: only marking can free it now.
                remsets.untrack(memory, id);
            } else if regions.flags(id).contains(Flags::TRACKED) && can_free(memory, rebuild, id) {
                later +=
                    cards + regions.needed_for(regions.used(id).bytes()) as Work * work::REGION;
                remsets.merge(memory, id);
                regions.add_flags(id, Flags::RECLAIM_CANDIDATE);
                self.candidates.push(regions, id);
            }
        }
        spent
    }

    /// Frees those that are still doubted, and counts them.
    pub fn reclaim(&mut self, memory: &Memory, remsets: &mut Remsets) -> u32 {
        let mut freed = 0;
        while let Some(id) = self.candidates.pop(&memory.regions) {
            if memory.regions.flags(id).contains(Flags::RECLAIM_CANDIDATE) {
                // Its marks may reach into a second stretch: see `Bitmap::mark`.
                memory.marks.bitmap.clear(Span::new(memory.regions.bottom(id), 2 * STRETCH));
                remsets.clear(memory, id);
                memory.pool.give_humongous(memory, id);
                freed += 1;
            }
        }
        freed
    }
}

/// An object with slots must stay while marking may yet trace it, or the rebuild is inside it.
/// A leaf can go, since no SATB log or grey span names one. The pause sees no settled root.
fn can_free(memory: &Memory, rebuild: &Rebuild, id: RegionId) -> bool {
    let (marks, object) = (&memory.marks, memory.humongous_object(id));
    let is_tracing = marks.logging.is_on() || (marks.is_final.is_on() && !marks.complete.is_on());
    let is_in_snapshot = is_tracing && object.at < marks.tams(&memory.regions[id]);
    !memory.roots.anchored.contains(id.0)
        && !rebuild.is_inside(id)
        && (object.slots.is_empty() || !is_in_snapshot)
}
