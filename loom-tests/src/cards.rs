//! The post barrier against refinement.

use crate::{
    port::spawn,
    scene::{Model, QUANTUM, REGION, Scene, Tally, humongous},
};
use g1gc::{
    Array, Collection, Mutator, Ref, Slot,
    internals::{
        self,
        base::lock::Sharing,
        heap::{
            addr::{Card, RegionId},
            block::{BumpAllocator, Dimensions},
            remset::Remsets,
            space::pool::POISON,
        },
        trace::{Budget, refine::refine},
    },
};
use loom::thread::JoinHandle;
use std::mem::MaybeUninit;

/// The most slots that an array has without being humongous.
const SLOTS: usize = REGION / 8 - 3;

fn refiner(scene: &Scene, work: usize) -> JoinHandle<usize> {
    let runtime = scene.runtime;
    spawn(move || {
        refine(
            runtime.memory,
            &mut internals::g1(runtime).state.take().remsets,
            &mut Budget::new(work),
        )
    })
}

/// Old arrays. The last slot of each is on a different card.
fn old_tables<const N: usize>(m: &mut Mutator) -> [Ref<Array<Slot>>; N] {
    let tables = std::array::from_fn(|_| m.alloc(Array::new(SLOTS, Slot::Null)).unwrap());
    m.collect(Collection::Full);
    tables
}

/// The card is dirty already, and refinement is cleaning it. This is the store that a barrier loses
/// if it reads the card with no store-load fence.
#[test]
fn post_barrier_is_seen_by_refinement_or_leaves_the_card_dirty() {
    let left_dirty = Tally::new();
    Model { regions: 8, ..Model::default() }.check(move |scene| {
        let m = &mut scene.attach();
        let [table] = old_tables(m);
        let (early, late) = (humongous(m), humongous(m));
        table.get(m).set_at(0, early.get(m).into());

        let refiner = refiner(scene, QUANTUM);
        table.get(m).set_at(1, late.get(m).into());
        refiner.join().unwrap();

        left_dirty.note(scene.runtime.memory.cards.backlog() > 0);
        m.verify().unwrap();
    });
    left_dirty.assert_mixed("the card stayed dirty");
}

/// Refinement claims two cards, has time for one, and puts the other back as a mutator dirties it.
#[test]
fn drain_puts_back_what_it_has_no_time_for() {
    Model { regions: 8, ..Model::default() }.check(|scene| {
        let m = &mut scene.attach();
        let tables = old_tables::<2>(m);
        let target = humongous(m);
        for table in &tables {
            table.get(m).set_at(SLOTS - 1, target.get(m).into());
        }
        let cards = &scene.runtime.memory.cards;
        assert_eq!(cards.backlog(), 2);

        let hurried = refiner(scene, 0);
        tables[1].get(m).set_at(SLOTS - 2, target.get(m).into());
        assert_eq!(hurried.join().unwrap(), 1);

        m.verify().unwrap();
        assert_eq!(refiner(scene, QUANTUM).join().unwrap(), 1);
        assert_eq!(cards.backlog(), 0, "refinement would wait for cards that do not exist");
    });
}

/// A card comes into a set whose summaries a drain is taking.
#[test]
fn drain_hides_no_card_behind_a_cleared_summary() {
    Model::default().check(|scene| {
        let dirty = &scene.runtime.memory.cards.dirty;
        dirty.insert(Card(2));

        let drain = spawn(|| dirty.drain().next());
        dirty.insert(Card(3));
        dirty.insert(Card(4));
        let first = drain.join().unwrap();

        assert!(first.into_iter().chain(dirty.drain()).eq([2, 3, 4].map(Card)));
    });
}

/// A dirty card has outlived its region, in which a mutator now makes a humongous array.
#[test]
fn refinement_sees_a_new_humongous_object_whole_or_not_at_all() {
    Model { regions: 8, preemptions: 2, ..Model::default() }.check(|scene| {
        let (m, memory) = (&mut scene.attach(), scene.runtime.memory);
        let target = humongous(m);
        let taken = memory.regions.containing(internals::address(target.get(m)));
        let region = memory.regions.span(RegionId(taken.0 - 1));
        memory.words.fill(region, POISON);
        memory.cards.dirty_card(region.start.card());

        let refiner = refiner(scene, 0);
        let table = m.alloc(Array::new(SLOTS + 1, Some(target))).unwrap();
        refiner.join().unwrap();

        assert_eq!(internals::address(table.get(m)), region.start);
        m.verify().unwrap();
    });
}

/// Three sets share an arena of three chunks: one gets a list, one a coarse bit, and one nothing.
#[test]
fn coarsening_forgets_no_card() {
    /// With a bit for each of this many regions, three chunks end on a table's alignment.
    const REGIONS: u32 = 127;
    const CHUNK_BYTES: usize = 32;
    #[repr(align(64))]
    struct Aligned([MaybeUninit<u8>; 640]);

    Model { regions: 12, ..Model::default() }.check(|scene| {
        let m = &mut scene.attach();
        let [table] = old_tables(m);
        let targets = [humongous(m), humongous(m), humongous(m)];
        let size = Dimensions {
            region_shift: REGION.ilog2(),
            regions: REGIONS,
            mutators: 0,
            roots: 0,
            roots_grow: false,
            spare_stacks: 0,
            mark_stack: 0,
            queue: 0,
            has_cards: true,
        };
        let Aligned(block) = Box::leak(Box::new(Aligned([MaybeUninit::uninit(); _])));
        let spare = block.len() - Remsets::footprint(&size) - 3 * CHUNK_BYTES;
        let block = &mut BumpAllocator::new(block, Sharing::new(scene.port, 2));
        block.uninit::<u8>(spare);
        internals::g1(scene.runtime).state.take().remsets = Remsets::new(block, &size);
        table.get(m).set_at(0, targets[0].get(m).into());

        let background = refiner(scene, QUANTUM);
        table.get(m).set_at(1, targets[1].get(m).into());
        table.get(m).set_at(2, targets[2].get(m).into());
        background.join().unwrap();

        refiner(scene, QUANTUM).join().unwrap();
        let memory = scene.runtime.memory;
        let mut work = targets.each_ref().map(|target| {
            let id = memory.regions.containing(internals::address(target.get(m)));
            internals::g1(scene.runtime).state.take().remsets.work(memory, id)
        });
        work.sort_unstable();
        assert!(work[0] < work[1] && work[1] < work[2], "not one set of each density: {work:?}");
        m.verify().unwrap();
    });
}
