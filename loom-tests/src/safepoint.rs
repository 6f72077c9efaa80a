//! The safepoint handshake.
//!
//! The heap stands here as one of loom's cells. A mutator writes it while it runs and a pause while
//! it lasts, so loom objects unless the handshake orders the two.

use crate::scene::{Model, Tally};
use g1gc::{
    Collection, Mutator,
    internals::{self, base::sync::ThreadCell},
};
use loom::thread;
use std::sync::Arc;

#[derive(Clone, Default)]
struct Guarded(Arc<ThreadCell<u32>>);

impl Guarded {
    /// Gives how often it was touched before.
    fn touch(&self) -> u32 {
        self.0.replace(self.0.get() + 1)
    }

    fn pause(&self, m: &mut Mutator) -> u32 {
        let mut before = 0;
        internals::thread(m).pause(&mut |_| before = self.touch());
        before
    }
}

#[test]
fn attach_and_detach_keep_out_of_a_pause() {
    let paused_first = Tally::new();
    Model::default().check(move |scene| {
        let (m, heap) = (&mut scene.attach(), Guarded::default());

        let theirs = heap.clone();
        let visitor = scene.mutator(move |_| theirs.touch());
        let before = heap.pause(m);

        assert_eq!(visitor.join().unwrap() + before, 1);
        paused_first.note(before == 0);
    });
    paused_first.assert_mixed("the pause came first");
}

#[test]
fn blocking_lets_a_pause_run_and_then_waits_for_it() {
    let paused_between = Tally::new();
    Model::default().check(move |scene| {
        let (mut m, heap) = (scene.attach(), Guarded::default());

        let theirs = heap.clone();
        let leader = scene.mutator(move |m| theirs.pause(m));
        heap.touch();
        m.blocking(|| ());
        heap.touch();
        let before = m.blocking(|| leader.join().unwrap());

        paused_between.note(before == 1);
    });
    paused_between.assert_mixed("the pause ran in the first wait");
}

/// A poll's slow path reopens the fast one, and may overwrite the leader's interruption.
#[test]
fn polling_never_misses_a_request() {
    Model { preemptions: 2, ..Model::default() }.check(|scene| {
        let (mut m, heap) = (scene.attach(), Guarded::default());

        let theirs = heap.clone();
        let leader = scene.mutator(move |m| theirs.pause(m));
        while heap.0.get() == 0 {
            m.poll();
            thread::yield_now();
        }
        leader.join().unwrap();
    });
}

#[test]
fn rival_leaders_pause_in_turn() {
    Model { preemptions: 2, ..Model::default() }.check(|scene| {
        let (mut m, heap) = (scene.attach(), Guarded::default());

        let theirs = heap.clone();
        let rival = scene.mutator(move |m| theirs.pause(m));
        let before = heap.pause(&mut m);
        drop(m);

        assert_eq!(rival.join().unwrap() + before, 1);
    });
}

/// A real worker, from its start through a pause and some marking to the heap's end.
#[test]
fn a_worker_stops_for_a_pause_and_for_closing() {
    let model = Model { preemptions: 1, starts_workers: true, ..Model::default() };
    model.with(|config| config.concurrent_threads(1)).check(|scene| {
        let m = &mut scene.attach();
        m.collect(Collection::StartMarking);
        m.collect(Collection::Young);
        assert_eq!(scene.heap.stats().young, 2);
    });
}
