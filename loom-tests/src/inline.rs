//! The one thing that the C header's inline store does and Rust's does not: it skips the barrier for
//! a null slot in the mutator's own part of eden.

use crate::scene::{Model, Tally, address, chain, node};
use g1gc::{
    Array, Collection, Mutator, Phase, Ref,
    internals::{
        self,
        heap::{addr::Word, shape::ARRAY_PREFIX},
    },
};

type Cell = Array<Option<Ref<crate::scene::Node>>>;

/// `g1gc_fast_store` of `platform/c/inline.h`. Gives whether it skipped the barrier.
fn fast_store(m: &Mutator, cell: &Ref<Cell>, value: Word) -> bool {
    let (locals, object) = (internals::thread(m).locals, address(m, cell));
    let slot = object + ARRAY_PREFIX;
    let skips = locals.tlab.young().contains(&slot) && locals.words.read(slot) == 0;
    if skips {
        locals.words.store(slot, value);
    } else {
        locals.store(object, ARRAY_PREFIX, value);
    }
    skips
}

/// A rival moves a white object into the slot between the test and the store, which then overwrites
/// it unseen. The rival's own barrier has logged the object, as it left the slot of the snapshot.
#[test]
fn inline_store_may_overwrite_a_rivals_value_unseen() {
    let was_skipped = Tally::new();
    Model { preemptions: 2, ..Model::default() }.check(move |scene| {
        let m = &mut scene.attach();
        let white = chain(m, 1, 2);
        let (giver, old) =
            (m.alloc(Cell::new(1, Some(white))).unwrap(), m.alloc(Cell::new(1, None)));
        let old = old.unwrap();
        m.collect(Collection::Full);
        scene.advance(m, Phase::Mark);
        let (young, new) = (m.alloc(Cell::new(1, None)).unwrap(), node(m, 3, None));
        let [giver, shared] = [&giver, &young].map(|cell| cell.get(m).root().unwrap());
        let value = scene.runtime.memory.words.reference(address(m, &new));

        let rival = scene.mutator(move |m| {
            let moved = giver.get(m).at(0).unwrap();
            shared.get(m).set_at(0, Some(moved));
            giver.get(m).set_at(0, None);
            moved.root().unwrap()
        });
        was_skipped.note(fast_store(m, &young, value));
        // An old slot needs its card, null or not.
        fast_store(m, &old, value);
        let _moved = rival.join().unwrap();

        scene.finish_marking(m);
    });
    was_skipped.assert_mixed("the barrier was skipped");
}
