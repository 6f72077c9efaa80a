//! Without a young generation: the insertion barrier and its logs, against the marker.

use crate::scene::{
    Model, Node, QUANTUM, Scene, Tally, address, block, chain, give_tlab, next_id, node,
};
use g1gc::{
    Array, Mutator, Phase, Plan, Ref,
    internals::{
        self,
        heap::{
            addr::{Span, WORD},
            bitmap::STRETCH,
            shape::ARRAY_PREFIX,
        },
        trace::{Budget, barriers::insertion, window::Window},
    },
};

type Table = Array<Option<Ref<Node>>>;

/// Marks all that is reachable so far, and leaves the cycle in its marking phase.
fn blacken(scene: &Scene, m: &mut Mutator) {
    scene.advance(m, Phase::Mark);
    assert!(scene.runtime.marking.step(scene.runtime.memory, &mut Budget::new(QUANTUM)));
}

/// A white table gains a new object just as the marker reaches it. Each of the two threads writes
/// and then reads, and at least one must see the other's write.
fn insert_beside_the_marker(slots: usize, insert: fn(&Mutator, &Ref<Table>, &Ref<Node>)) {
    let by_barrier = Tally::new();
    Model { preemptions: 2, ..Model::swept() }.check(move |scene| {
        let (m, memory) = (&mut scene.attach(), scene.runtime.memory);
        let table = m.alloc(Table::new(slots, None)).unwrap();
        let holder = m.alloc(Array::new(1, table)).unwrap();
        scene.advance(m, Phase::Mark);
        let (table, new) = (holder.get(m).at(0).hold().unwrap(), chain(m, 1, 2));
        assert!(!memory.marks.is_marked(address(m, &table)));

        let marker = scene.background(Phase::Remark);
        insert(m, &table, &new);
        marker.join().unwrap();

        // Only a barrier's log can have kept the second node from the marker until now.
        let second = internals::address(new.get(m).get(Node::NEXT).unwrap());
        by_barrier.note(!memory.marks.is_marked(second));
        drop(new);
        scene.finish_marking(m);
        let new = table.get(m).at(slots - 1).unwrap();
        assert_eq!((new.get(Node::ID), next_id(new)), (1, Some(2)));
    });
    by_barrier.assert_mixed("the barrier marked the new object");
}

fn set_last(m: &Mutator, table: &Ref<Table>, new: &Ref<Node>) {
    table.get(m).set_at(table.get(m).len() - 1, Some(new.get(m)));
}

#[test]
fn insertion_is_seen_by_the_marker_or_the_barrier() {
    insert_beside_the_marker(1, set_last);
}

/// The slot's mark is in a later word of the bitmap than the one by which the table is claimed.
#[test]
fn insertion_far_into_a_long_object_is_seen() {
    insert_beside_the_marker((STRETCH / WORD) as usize, set_last);
}

#[test]
fn insertion_in_bulk_is_seen() {
    insert_beside_the_marker(1, |m, table, new| table.get(m).fill(0..1, Some(new.get(m))));
}

/// A barrier fills its buffer while the log is full, unless the marker has just taken from that.
fn hand_over_a_buffer(has_free_space: bool) {
    /// These objects and one more fill a log of 16 and a buffer of 8.
    const BALLAST: usize = 23;
    let was_full = Tally::new();
    Model { preemptions: 2, ..Model::swept() }.check(move |scene| {
        let (m, space) = (&mut scene.attach(), &scene.runtime.memory.space);
        give_tlab(m, space.room() / if has_free_space { 2 } else { 1 });
        let table = m.alloc(Table::new(BALLAST + 1, None)).unwrap();
        blacken(scene, m);
        for index in 0..BALLAST {
            let ballast = node(m, 0, None);
            table.get(m).set_at(index, Some(ballast.get(m)));
        }
        let (new, room) = (chain(m, 1, 2), space.room());

        let marker = scene.background(Phase::Remark);
        set_last(m, &table, &new);
        let has_spilled = space.room() < room;
        marker.join().unwrap();

        drop(new);
        scene.finish_marking(m);
        assert_eq!(next_id(table.get(m).at(BALLAST).unwrap()), Some(2));
        let has_overflowed = scene.heap.stats().overflows.satb_queue > 0;
        was_full.note(if has_free_space { has_spilled } else { has_overflowed });
    });
    was_full.assert_mixed("the log was full");
}

#[test]
fn grey_log_spills_into_the_free_space() {
    hand_over_a_buffer(true);
}

#[test]
fn grey_log_overflows_into_grey_spans() {
    hand_over_a_buffer(false);
}

/// The marker walks from one grey object to the next by the bitmap, over a new object that a barrier
/// is marking. A false step there takes it past the second, whose child is then lost.
#[test]
fn grey_walk_sees_a_new_object_whole_or_not_at_all() {
    const NEW: u32 = 8 * WORD;
    /// The element that is the first one under the next word of the bitmap.
    const BORDER: usize = 2;
    Model { preemptions: 2, ..Model::swept() }.check(|scene| {
        let (m, memory) = (&mut scene.attach(), scene.runtime.memory);
        let (locals, start) = (internals::thread(m).locals, give_tlab(m, 2 * STRETCH).start);
        let black = m.alloc(Array::new(1, None)).unwrap();
        blacken(scene, m);
        block(m, start + STRETCH - locals.tlab.rest().start - NEW / 2 - 3 * WORD);
        let first = node(m, 1, None);
        let hole = Span::new(locals.tlab.take(NEW), NEW);
        let (second, child) = (node(m, 2, None), node(m, 3, None));
        second.get(m).set(Node::NEXT, Some(child.get(m)));
        drop(child);
        // As if the mark stack had been full.
        for object in [address(m, &first), address(m, &second)] {
            memory.mark(object, &mut 0);
            memory.turn_grey(object);
        }
        locals.move_to(hole);

        let marker = scene.background(Phase::Remark);
        let new = block(m, NEW);
        let at = address(m, &new);
        // From the border on, its data reads as a long array.
        new.get(m).set_at(BORDER, memory.words.header(at).0);
        new.get(m).set_at(BORDER + 1, NEW);
        black.get(m).set_at(0, Some(new.get(m)));
        marker.join().unwrap();

        assert_eq!(at + ARRAY_PREFIX + BORDER as u32 * WORD, start + STRETCH);
        scene.finish_marking(m);
        assert_eq!(next_id(second.get(m)), Some(3));
    });
}

/// The marker and a barrier each log a slot that points to an object which is about to move.
#[test]
fn slot_log_has_the_markers_slot_and_the_barriers() {
    Model { preemptions: 2, ..Model::default() }.with(|config| config.plan(Plan::COMPACT)).check(
        |scene| {
            let (m, runtime) = (&mut scene.attach(), scene.runtime);
            let memory = runtime.memory;
            let region = give_tlab(m, memory.regions.region_bytes());
            let target = node(m, 1, None);
            block(m, internals::thread(m).locals.tlab.rest().bytes());
            let taker = node(m, 2, None);
            let giver = node(m, 3, Some(target));
            scene.advance(m, Phase::Mark);
            let mut window = Window::choose(memory, region, region.bytes());
            internals::thread(m).pause(&mut |pause| {
                window.open(memory, QUANTUM);
                pause.install(Some(&insertion::WATCHING));
            });

            let marker = scene.background(Phase::Remark);
            taker.get(m).set(Node::NEXT, giver.get(m).get(Node::NEXT));
            marker.join().unwrap();

            internals::thread(m).pause(&mut |pause| {
                pause.flush_grey();
                assert!(runtime.marking.step(memory, &mut Budget::new(QUANTUM)));
                memory.marks.has_debris.set(true);
                window.evacuate(memory, &mut Budget::new(QUANTUM), false);
            });
            let [taken, given] = [&taker, &giver].map(|it| it.get(m).get(Node::NEXT).unwrap());
            assert!(taken == given && internals::address(taken) >= region.end, "a slot is stale");
            scene.finish_marking(m);
        },
    );
}
