//! Mutators that share objects.

use crate::scene::{Model, Node, Tally, next_id, node};
use g1gc::{Collection, Phase};

#[test]
fn a_new_object_is_published_whole() {
    let seen = Tally::new();
    Model::default().check(move |scene| {
        let m = &mut scene.attach();
        let mailbox = node(m, 1, None);
        let theirs = mailbox.get(m).root().unwrap();

        let reader = scene.mutator(move |m| next_id(theirs.get(m)));
        let letter = node(m, 2, None);
        mailbox.get(m).set(Node::NEXT, Some(letter.get(m)));
        let read = reader.join().unwrap();

        assert!(matches!(read, None | Some(2)), "read {read:?}");
        seen.note(read.is_some());
    });
    seen.assert_mixed("the reader saw the object");
}

/// Two mutators write the header, while the marker reads it.
#[test]
fn identity_hash_is_the_same_for_rivals_and_after_a_move() {
    Model { preemptions: 2, ..Model::default() }.check(|scene| {
        let m = &mut scene.attach();
        let (below, object) = (node(m, 0, None), node(m, 1, None));
        let theirs = object.get(m).root().unwrap();
        m.collect(Collection::Full);
        drop(below);
        scene.advance(m, Phase::Mark);

        let marker = scene.background(Phase::Remark);
        let rival = scene.mutator(move |m| theirs.get(m).identity_hash());
        let hash = object.get(m).identity_hash();
        assert_eq!(rival.join().unwrap(), hash);
        marker.join().unwrap();

        let before = g1gc::internals::address(object.get(m));
        m.collect(Collection::Full);
        assert_ne!(g1gc::internals::address(object.get(m)), before);
        assert_eq!(object.get(m).identity_hash(), hash);
    });
}
