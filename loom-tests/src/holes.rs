//! Mutators that allocate old: against each other, the sweep and the marker.

use crate::{
    port::spawn,
    scene::{Model, Node, REGION, Scene, Tally, chain, next_id, node},
};
use g1gc::{
    Array, Mutator, Phase, Ref,
    internals::{
        self,
        base::sync::PlainU32,
        heap::{
            addr::{Addr, RegionId, WORD, Word},
            bitmap::STRETCH,
            gaps,
            shape::ARRAY_PREFIX,
        },
    },
};

/// The first region's bottom.
const BOTTOM: Addr = Addr(REGION as u32);
const NODE: u32 = 3 * WORD;
const FILL: u32 = 7;

/// An array of data that takes `bytes` in all.
fn block(m: &mut Mutator, bytes: u32) -> Ref<Array<u32>> {
    m.alloc(Array::new(((bytes - ARRAY_PREFIX) / WORD) as usize, FILL)).unwrap()
}

/// A TLAB of up to `most` bytes, in which a model lays objects out side by side. Gives its size.
fn give_tlab(m: &Mutator, most: u32) -> u32 {
    let locals = internals::thread(m).locals;
    let buffer = locals.memory.pool.take_old(locals.memory, NODE, most).unwrap();
    locals.move_to(buffer);
    buffer.bytes()
}

fn is_intact(m: &Mutator, block: &Ref<Array<u32>>) -> bool {
    (0..block.get(m).len()).all(|index| block.get(m).at(index) == FILL)
}

fn address<T: 'static>(m: &Mutator, object: &Ref<T>) -> Addr {
    internals::address(object.get(m))
}

/// Runs a cycle, which makes holes and gaps of what has been dropped. The rest of the buffer dies
/// too, or it would stay a hole.
fn sweep(scene: &Scene, m: &mut Mutator) {
    let rest = internals::thread(m).locals.tlab.rest();
    block(m, rest.bytes());
    scene.advance(m, Phase::Idle);
}

/// Two threads find the same gap without the lock, and claim it a region at a time.
#[test]
fn rivals_for_a_gap_get_separate_room() {
    const BYTES: u32 = REGION as u32 + 32;
    let came_first = Tally::new();
    Model { preemptions: 2, ..Model::never_young() }.check(move |scene| {
        let memory = scene.runtime.memory;
        let take = move || memory.pool.take_old(memory, BYTES, BYTES + NODE).unwrap();

        let rival = spawn(take);
        let mut rooms = vec![take(), rival.join().unwrap()];

        came_first.note(rooms[0].start < rooms[1].start);
        assert!(rooms.iter().all(|room| room.bytes() >= BYTES));
        // The loser may have claimed a part, which is a hole now.
        memory.pool.for_each_hole(memory, &mut |hole| rooms.push(memory.words.object(hole).span()));
        rooms.sort_by_key(|room| room.start);
        assert!(rooms.is_sorted_by(|low, high| low.end <= high.start), "the rooms overlap");
    });
    came_first.assert_mixed("the first thread got the lower room");
}

/// One mutator has taken a list of holes out of the pool, to cut its batch off it, when another
/// comes for holes.
#[test]
fn rivals_for_holes_get_separate_batches() {
    const HOLES: u32 = 5;
    let found_none = Tally::new();
    Model { preemptions: 2, ..Model::never_young() }.check(move |scene| {
        let (m, memory) = (&mut scene.attach(), scene.runtime.memory);
        give_tlab(m, 256);
        let mut walls = node(m, 0, None);
        for _ in 0..HOLES {
            block(m, NODE);
            walls = node(m, 0, Some(walls));
        }
        sweep(scene, m);
        assert_eq!(memory.pool.hole_bytes(), HOLES * NODE);
        scene.runtime.progress.terms.tlab_size.set(2 * NODE);

        let rival = scene.mutator(|m| chain(m, 3, 4).get(m).root().unwrap());
        let mine = chain(m, 1, 2);
        let theirs = rival.join().unwrap();

        m.verify().unwrap();
        let ids = [mine.get(m), theirs.get(m)].map(|it| (it.get(Node::ID), next_id(it)));
        assert_eq!(ids, [(1, Some(2)), (3, Some(4))]);
        found_none.note(internals::address(theirs.get(m)) > address(m, &walls));
    });
    found_none.assert_mixed("the rival had to take a gap");
}

/// Allocates `bytes` while the sweep goes over this region, whose edges it is about to move:
///
/// `gap of 64 | dead | live | hole of 24 | live | dead | gap`
///
/// Unless the sweep is there first, the object goes to `offset` in the region.
fn allocate_during_the_sweep(bytes: u32, offset: u32) {
    let was_early = Tally::new();
    Model { preemptions: 2, ..Model::never_young() }.check(move |scene| {
        let (m, memory) = (&mut scene.attach(), scene.runtime.memory);
        give_tlab(m, 256);
        block(m, 64);
        let (first, low) = (node(m, 0, None), node(m, 1, None));
        block(m, 24);
        let (high, last) = (node(m, 2, Some(low)), node(m, 0, None));
        sweep(scene, m);
        drop((first, last));
        scene.advance(m, Phase::Scrub);
        assert_eq!(memory.regions[RegionId::FIRST].start(), BOTTOM + 64);

        let sweeper = scene.background(Phase::Rank);
        let new = block(m, bytes);
        let is_unswept = gaps::awaits_sweep(memory, RegionId::FIRST);
        sweeper.join().unwrap();

        m.verify().unwrap();
        assert!(is_intact(m, &new));
        assert_eq!(next_id(high.get(m)), Some(1));
        was_early.note(is_unswept && address(m, &new) == BOTTOM + offset);
    });
    was_early.assert_mixed("the mutator was there before the sweep");
}

#[test]
fn sweep_spares_what_is_new_under_a_start() {
    allocate_during_the_sweep(40, 0);
}

/// The cleanup pause keeps one hole for mutators to go on with.
#[test]
fn sweep_spares_what_is_new_in_the_bridge() {
    allocate_during_the_sweep(20, 64 + 2 * NODE);
}

#[test]
fn sweep_spares_what_is_new_above_a_top() {
    allocate_during_the_sweep(100, 64 + 4 * NODE + 24);
}

/// The sweep frees a dead run a region at a time, and a mutator claims the growing gap likewise.
#[test]
fn sweep_spares_what_is_new_in_a_region_it_has_freed() {
    // An object of this size reaches into the second region. One of a whole region would go to the
    // heap's top instead.
    const LARGE: u32 = REGION as u32 - 4;
    let was_reused = Tally::new();
    Model { preemptions: 1, ..Model::never_young() }.check(move |scene| {
        let m = &mut scene.attach();
        let bytes = give_tlab(m, 3 * REGION as u32);
        let low = node(m, 1, None);
        block(m, bytes - 2 * NODE);
        let high = node(m, 2, Some(low));
        scene.advance(m, Phase::Scrub);

        let sweeper = scene.background(Phase::Rank);
        let new = block(m, LARGE);
        sweeper.join().unwrap();

        m.verify().unwrap();
        assert_eq!(next_id(high.get(m)), Some(1));
        assert!(is_intact(m, &new));
        was_reused.note(address(m, &new) == BOTTOM + NODE);
    });
    was_reused.assert_mixed("the object took the dead one's place");
}

/// A new object lies across two words of the bitmap, and takes over a white one. The marker may
/// reach it before its mutator announces it, or meanwhile. Its neighbour has only a root.
#[test]
fn marker_loses_nothing_to_a_hole_being_filled() {
    let was_traced = Tally::new();
    Model { preemptions: 2, ..Model::never_young() }.check(move |scene| {
        let (m, memory) = (&mut scene.attach(), scene.runtime.memory);
        let _below = block(m, STRETCH - WORD);
        block(m, 2 * NODE);
        let holder = chain(m, 1, 2);
        sweep(scene, m);
        scene.advance(m, Phase::Mark);
        let white = holder.get(m).get(Node::NEXT).unwrap().hold().unwrap();
        let new = node(m, 3, Some(white));
        assert_eq!(address(m, &new) + WORD, BOTTOM + STRETCH);

        let marker = scene.background(Phase::Remark);
        holder.get(m).set(Node::NEXT, Some(new.get(m)));
        let neighbour = node(m, 4, None);
        was_traced.note(memory.marks.is_marked(address(m, &new)));
        let beyond = node(m, 5, Some(neighbour));
        marker.join().unwrap();

        scene.advance(m, Phase::Idle);
        m.verify().unwrap();
        assert_eq!([&holder, &new, &beyond].map(|it| next_id(it.get(m))), [3, 2, 4].map(Some));
    });
    was_traced.assert_mixed("the marker reached the new object first");
}

/// The marker walks from one grey object to the next by the bitmap, over a hole that a mutator
/// fills and announces. A false step there takes it past the second, whose child is then lost.
#[test]
fn grey_walk_sees_a_new_object_whole_or_not_at_all() {
    const HOLE: u32 = 8 * WORD;
    /// The element that is the first one under the next word of the bitmap.
    const BORDER: usize = 2;
    Model { preemptions: 2, ..Model::never_young() }.check(|scene| {
        let (m, memory) = (&mut scene.attach(), scene.runtime.memory);
        let _below = block(m, STRETCH - HOLE / 2 - NODE);
        let first = node(m, 1, None);
        block(m, HOLE);
        let (second, child) = (node(m, 2, None), node(m, 3, None));
        second.get(m).set(Node::NEXT, Some(child.get(m)));
        let greys = [address(m, &first), address(m, &second)];
        first.get(m).set(Node::NEXT, Some(second.get(m)));
        let holder = node(m, 0, Some(first));
        drop((second, child));
        sweep(scene, m);
        scene.advance(m, Phase::Mark);
        // As if the mark stack had been full.
        for object in greys {
            memory.mark(object).unwrap();
            memory.turn_grey(object);
        }

        let marker = scene.background(Phase::Remark);
        let new = block(m, HOLE);
        let at = address(m, &new);
        // From the border on, its data reads as a long array.
        new.get(m).set_at(BORDER, memory.words.header(at).0);
        new.get(m).set_at(BORDER + 1, HOLE);
        internals::thread(m).locals.retire_old_tlab();
        marker.join().unwrap();

        assert_eq!(at + ARRAY_PREFIX + BORDER as u32 * WORD, BOTTOM + STRETCH);
        scene.advance(m, Phase::Sweep);
        m.verify().unwrap();
        assert_eq!(next_id(holder.get(m)), Some(1));
    });
}

/// The thread that ends a cycle plans the next one, outside any pause. It must read neither a
/// mutator's value stack nor the root table's own books, and loom reports a race if it does.
#[test]
fn planner_leaves_running_mutators_their_roots() {
    Model { preemptions: 2, ..Model::never_young() }.check(|scene| {
        let (m, roots) = (&mut scene.attach(), &scene.runtime.memory.roots);
        let stack = internals::thread(m).locals.stack;
        roots.note_stack(stack);
        stack.replace(Box::leak(Box::new([PlainU32::new(0)])));
        scene.advance(m, Phase::Rank);

        let planner = scene.background(Phase::Mixed);
        let cell = roots.take().unwrap();
        assert!(stack.push(Word::NULL));
        planner.join().unwrap();

        roots.give(cell);
        assert_eq!(scene.runtime.progress.phase(), Phase::Idle);
    });
}
