//! Mutators that share objects.

use crate::{
    port::spawn,
    scene::{FILL, Model, Node, Tally, address, block, next_id, node},
};
use g1gc::{
    Array, Collection, Phase,
    internals::heap::{
        addr::{WORD, Word},
        shape::ARRAY_PREFIX,
    },
};
use loom::sync::atomic::{Ordering::Acquire, fence};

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

/// The other models take this for granted: see `heap/debut.rs`.
#[test]
fn a_store_releases() {
    let seen = Tally::new();
    Model::default().check(move |scene| {
        let (m, words) = (&mut scene.attach(), scene.runtime.memory.words);
        let mailbox = m.alloc(Array::new(1, None)).unwrap();
        let slot = address(m, &mailbox) + ARRAY_PREFIX;

        let reader = spawn(move || {
            let letter = words.referent(Word(words.read(slot)))?;
            fence(Acquire);
            Some(words.read(letter + ARRAY_PREFIX))
        });
        let letter = block(m, ARRAY_PREFIX + WORD);
        mailbox.get(m).set_at(0, Some(letter.get(m)));
        let read = reader.join().unwrap();

        assert!(matches!(read, None | Some(FILL)), "read {read:?}");
        seen.note(read.is_some());
    });
    seen.assert_mixed("the reader saw the object");
}

/// A root's drop has no fence. Whoever takes the mutator's place must still get every cell.
#[test]
fn a_root_that_outlives_its_mutator_hands_its_cell_over() {
    Model::default().check(|scene| {
        let root = node(&mut scene.attach(), 1, None);

        let heir = scene.mutator(|m| node(m, 2, None).get(m).get(Node::ID));
        drop(root);

        assert_eq!(heir.join().unwrap(), 2);
    });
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
