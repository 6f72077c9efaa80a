//! What the compact plan adds to the sweep: deciding when to clear a window, and where.

use crate::{
    base::feature,
    heap::{
        Memory,
        addr::{RegionId, Span},
        space::{Side, demand::Reach},
    },
    run::runtime::Runtime,
    trace::{Budget, sweep::Sweep, window::Window},
};

/// The code that only a plan with windows links.
pub struct Compactor {
    pub choose: fn(&Runtime, &Sweep, u32, Reach) -> Window,
    pub evacuate: fn(&mut Window, &Memory, &mut Budget, bool),
}

impl Compactor {
    pub fn get() -> &'static Self {
        feature::COMPACTION.set();
        &Self { choose, evacuate: Window::evacuate }
    }
}

/// The window for the cycle after this `sweep`. It is empty unless no hole has `place` bytes, or the
/// program can use only a small part of what is free.
fn choose(runtime: &Runtime, sweep: &Sweep, place: u32, reach: Reach) -> Window {
    let memory @ Memory { words, regions, space, .. } = runtime.memory;
    let has_place = space.longest(*words) >= place;
    if has_place && reach.bytes >= sweep.dead as usize / 4 {
        return Window::default();
    }
    let mut heap = Span::new(regions.bottom(RegionId::FIRST), runtime.size_bytes() as u32);
    let above = heap.end.0.saturating_sub(sweep.fence.0);
    if !has_place || reach.limit == Side::Large {
        // No small object belongs above the fence.
        let zone = heap.take_back(above.max(place.saturating_add(place + regions.region_bytes())));
        return Window::choose(memory, zone, zone.bytes());
    }
    heap.take_back(above);
    // What is moved out needs room too.
    Window::choose(memory, heap, (heap.bytes() / 8).min(sweep.dead / 4 * 3))
}
