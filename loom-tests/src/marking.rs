//! Beside a young generation: the SATB barrier and its log, against the marker.

use crate::scene::{Model, Node, Tally, chain, next_id, node};
use g1gc::{Array, Collection, Phase};

/// The lost-object race: a black object gains the white one that a grey one loses.
#[test]
fn satb_barrier_keeps_what_moves_behind_the_marker() {
    for is_giver_first in [false, true] {
        Model::default().check(move |scene| {
            let m = &mut scene.attach();
            let (first, second) = (node(m, 1, None), node(m, 2, None));
            let (giver, taker) = if is_giver_first { (first, second) } else { (second, first) };
            let white = node(m, 3, None);
            giver.get(m).set(Node::NEXT, Some(white.get(m)));
            drop(white);
            m.collect(Collection::Full);
            scene.advance(m, Phase::Mark);

            let marker = scene.background(Phase::Remark);
            taker.get(m).set(Node::NEXT, giver.get(m).get(Node::NEXT));
            giver.get(m).set(Node::NEXT, None);
            marker.join().unwrap();

            scene.finish_marking(m);
            assert_eq!(next_id(taker.get(m)), Some(3));
        });
    }
}

/// A mutator's log reaches the marker through the queue or, if that is full, through a grey span.
#[test]
fn satb_buffer_is_handed_over_or_overflows() {
    /// These objects and one more fill an SATB queue of 16 and a buffer of 8.
    const BALLAST: usize = 23;
    let overflows = Tally::new();
    Model { preemptions: 1, ..Model::default() }.check(move |scene| {
        let m = &mut scene.attach();
        let table = m.alloc(Array::new(BALLAST + 1, None)).unwrap();
        // The barrier logs an object only once.
        for index in 0..BALLAST {
            let ballast = node(m, 0, None);
            table.get(m).set_at(index, Some(ballast.get(m)));
        }
        let moving = chain(m, 1, 2);
        table.get(m).set_at(BALLAST, Some(moving.get(m)));
        drop(moving);
        m.collect(Collection::Full);
        scene.advance(m, Phase::Mark);
        table.get(m).fill(0..BALLAST, None);

        let marker = scene.background(Phase::Remark);
        let moved = table.get(m).at(BALLAST).unwrap().hold().unwrap();
        table.get(m).set_at(BALLAST, None);
        marker.join().unwrap();

        scene.finish_marking(m);
        assert_eq!(next_id(moved.get(m)), Some(2));
        overflows.note(scene.heap.stats().overflows.satb_queue > 0);
    });
    overflows.assert_mixed("the queue overflowed");
}

#[test]
fn satb_buffer_outlives_its_mutator() {
    Model { preemptions: 2, ..Model::default() }.check(|scene| {
        let m = &mut scene.attach();
        // The barrier marks the second node by itself. Only the log leads to the third.
        let rest = chain(m, 2, 3);
        let giver = node(m, 1, Some(rest)).get(m).root().unwrap();
        m.collect(Collection::Full);
        scene.advance(m, Phase::Mark);

        let leaver = scene.mutator(move |m| {
            let moved = giver.get(m).get(Node::NEXT).unwrap().root().unwrap();
            giver.get(m).set(Node::NEXT, None);
            moved
        });
        scene.background(Phase::Remark).join().unwrap();
        let moved = leaver.join().unwrap();

        scene.finish_marking(m);
        assert_eq!(next_id(moved.get(m)), Some(3));
    });
}
