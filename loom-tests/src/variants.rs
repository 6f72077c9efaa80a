//! An enum that changes its variant, beside the marker or another mutator.

use crate::scene::{Model, Node, Tally, chain, next_id, node};
use g1gc::{Collection, Phase, Ref, Trace};

#[derive(Trace)]
enum Cell {
    Number(u32),
    One(Ref<Node>),
    Two(u32, Ref<Node>),
}

/// It looks like the address of a word in the heap, which the marker must not follow.
const NUMBER: u32 = 0x204;

#[test]
fn marker_loses_nothing_to_a_change_of_variant() {
    let plans = [Model::default, Model::swept];
    for (model, is_giver_first) in plans.into_iter().flat_map(|it| [(it, false), (it, true)]) {
        Model { preemptions: 2, ..model() }.check(move |scene| {
            let m = &mut scene.attach();
            let (white, number) = (Cell::One(chain(m, 1, 2)), Cell::Number(NUMBER));
            let values = if is_giver_first { [white, number] } else { [number, white] };
            let mut cells = values.map(|value| m.alloc(value).unwrap());
            cells.rotate_left(usize::from(!is_giver_first));
            let [giver, taker] = cells;
            m.collect(Collection::Full);
            scene.advance(m, Phase::Mark);

            let marker = scene.background(Phase::Remark);
            taker.get(m).store(giver.get(m).load());
            giver.get(m).store(CellView::Number(NUMBER));
            marker.join().unwrap();

            scene.finish_marking(m);
            let CellView::One(moved) = taker.get(m).load() else { panic!("another variant") };
            assert_eq!(next_id(moved), Some(2));
        });
    }
}

/// The marker never looks at a root made after its snapshot, so only the barrier keeps this object.
#[test]
fn a_change_of_variant_logs_the_reference_that_it_drops() {
    Model { preemptions: 2, ..Model::default() }.check(|scene| {
        let m = &mut scene.attach();
        let white = Cell::One(chain(m, 1, 2));
        let giver = m.alloc(white).unwrap();
        m.collect(Collection::Full);
        scene.advance(m, Phase::Mark);

        let marker = scene.background(Phase::Remark);
        let CellView::One(moved) = giver.get(m).load() else { panic!("another variant") };
        let moved = moved.hold().unwrap();
        giver.get(m).store(CellView::Number(NUMBER));
        marker.join().unwrap();

        scene.finish_marking(m);
        assert_eq!(next_id(moved.get(m)), Some(2));
    });
}

#[test]
fn reader_sees_a_whole_variant() {
    let saw_new = Tally::new();
    Model { preemptions: 2, ..Model::default() }.check(move |scene| {
        let m = &mut scene.attach();
        let before = Cell::Two(1, node(m, 1, None));
        let cell = m.alloc(before).unwrap();
        let shared = cell.get(m).root().unwrap();

        let writer = scene.mutator(move |m| shared.get(m).store(CellView::Number(2)));
        let seen = cell.get(m).load();
        match seen {
            CellView::Two(number, node) => assert_eq!((number, node.get(Node::ID)), (1, 1)),
            other => assert_eq!(other, CellView::Number(2)),
        }
        saw_new.note(seen == CellView::Number(2));
        m.blocking(|| writer.join().unwrap());
    });
    saw_new.assert_mixed("the reader saw the new variant");
}
