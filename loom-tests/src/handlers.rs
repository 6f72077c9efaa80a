//! What needs no mutator, and so runs right through a pause: an interrupt handler's work.

use crate::{
    port::spawn,
    scene::{Model, Node, Tally, node},
};
use g1gc::{BufferPool, Collection};
use std::sync::Arc;

/// Full compaction keeps an object's header in the cell of a root, which is being given up.
#[test]
fn root_drop_leaves_a_pause_alone() {
    for collection in [Collection::Young, Collection::Full] {
        Model::default().check(move |scene| {
            let m = &mut scene.attach();
            let object = node(m, 7, None);
            let root = object.get(m).root().unwrap();

            let handler = spawn(move || drop(root));
            m.collect(collection);
            handler.join().unwrap();

            m.verify().unwrap();
            assert_eq!(object.get(m).get(Node::ID), 7);
        });
    }
}

#[test]
fn root_drop_does_not_mislead_the_verifier() {
    Model::default().check(|scene| {
        let m = &mut scene.attach();
        let root = node(m, 7, None).get(m).root().unwrap();

        let handler = spawn(move || drop(root));
        m.verify().unwrap();
        handler.join().unwrap();
    });
}

#[test]
fn root_drop_and_reuse_lose_no_cell() {
    Model::default().check(|scene| {
        let m = &mut scene.attach();
        let objects = [node(m, 1, None), node(m, 2, None)];
        let root = |index: usize| objects[index].get(m).root().unwrap();
        let (dropped, spare) = (root(0), root(0));
        drop(spare);

        let handler = spawn(move || drop(dropped));
        let first = root(0);
        handler.join().unwrap();

        let (cells, second) = (scene.runtime.memory.roots.len(), root(1));
        assert_eq!(scene.runtime.memory.roots.len(), cells, "a free cell was lost");
        let third = root(1);
        assert_eq!([first, second, third].map(|root| root.get(m).get(Node::ID)), [1, 2, 2]);
    });
}

#[test]
fn buffer_pool_gives_a_new_buffer_whole_to_one_handler() {
    let taken = Tally::new();
    Model::default().check(move |scene| {
        let (m, pool) = (&mut scene.attach(), Arc::new(BufferPool::<1>::new()));

        let handlers = [pool.clone(), pool.clone()]
            .map(|pool| spawn(move || pool.take().inspect(|buffer| assert_eq!(buffer.len(), 8))));
        assert_eq!(pool.refill(m, 8, 4), Ok(1));
        let buffers: Vec<_> = handlers.into_iter().flat_map(|it| it.join().unwrap()).collect();

        assert_eq!(buffers.len() + pool.take().iter().count(), 1);
        taken.note(buffers.len() == 1);
    });
    taken.assert_mixed("a handler got the buffer");
}

#[test]
fn buffer_pool_works_during_a_pause() {
    for collection in [Collection::Young, Collection::Full] {
        Model::default().check(move |scene| {
            let (m, pool) = (&mut scene.attach(), Arc::new(BufferPool::<1>::new()));
            let neighbour = node(m, 7, None);
            pool.refill(m, 8, 4).unwrap();

            let handler = spawn(move || pool.take().map(|buffer| buffer.len()));
            m.collect(collection);
            assert_eq!(handler.join().unwrap(), Some(8));

            m.verify().unwrap();
            assert_eq!(neighbour.get(m).get(Node::ID), 7);
        });
    }
}
