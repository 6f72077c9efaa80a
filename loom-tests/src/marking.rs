//! Mutators against the marker.

use crate::scene::{Model, Node, next_id, node};
use g1gc::{Collection, Phase};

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

            scene.advance(m, Phase::Sweep);
            m.verify().unwrap();
            assert_eq!(next_id(taker.get(m)), Some(3));
        });
    }
}
