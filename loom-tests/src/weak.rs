//! Reading a weak reference while a marking cycle decides its fate.

use crate::{
    port::spawn,
    scene::{Model, Node, QUANTUM, Scene, Tally, chain, humongous, next_id, node},
};
use g1gc::{Array, Collection, Mutator, Phase, Ref, Reference};

/// An old weak reference, which is all that refers to its old target.
fn weaken<T: 'static>(scene: &Scene, m: &mut Mutator, target: Ref<T>) -> Ref<Reference<T>> {
    let weak = m.alloc(Reference::weak(target.get(m).hold().unwrap())).unwrap();
    m.collect(Collection::Full);
    drop(target);
    scene.advance(m, Phase::Mark);
    weak
}

#[test]
fn weak_read_during_marking_keeps_the_target() {
    for model in [Model::default(), Model::swept()] {
        model.check(|scene| {
            let m = &mut scene.attach();
            let target = chain(m, 1, 2);
            let weak = weaken(scene, m, target);

            let marker = scene.background(Phase::Remark);
            let target = weak.get(m).target().unwrap().hold().unwrap();
            marker.join().unwrap();

            scene.finish_marking(m);
            assert_eq!(weak.get(m).target(), Some(target.get(m)));
            assert_eq!(next_id(target.get(m)), Some(2));
        });
    }
}

/// The reader finds the slot not yet cleared, and the target marked again for its finalizer.
#[test]
fn weak_read_during_clearing_gives_no_revived_target() {
    for model in [Model::default(), Model::swept()] {
        model.check(|scene| {
            let m = &mut scene.attach();
            let target = node(m, 1, None);
            m.add_finalizer(&target, |_, _| ()).unwrap();
            let weak = weaken(scene, m, target);
            scene.advance(m, Phase::References);

            let clearer = scene.background(Phase::Reclaim);
            assert!(weak.get(m).target().is_none());
            clearer.join().unwrap();

            assert_eq!(m.run_finalizers(), Ok(1));
        });
    }
}

/// The reader finds the slot not yet cleared, and the target's region free, where nothing is white.
/// One thread clears and another frees, so the first one's fence does not speak for the second.
#[test]
fn weak_read_during_sweeping_gives_no_freed_target() {
    Model::default().check(|scene| {
        let (m, runtime) = (&mut scene.attach(), scene.runtime);
        let target = humongous(m);
        let weak = weaken(scene, m, target);
        scene.advance(m, Phase::References);
        let free = runtime.memory.pool.free_count();

        let clearer = spawn(move || {
            runtime.step(QUANTUM);
            spawn(move || runtime.step(QUANTUM)).join().unwrap();
        });
        assert!(weak.get(m).target().is_none());
        clearer.join().unwrap();

        assert_eq!(runtime.memory.pool.free_count(), free + 1);
    });
}

/// Without a young generation, a new object is as unmarked as a dead one.
/// From the remark to the cleanup, a weak read must still tell the two apart.
#[test]
fn weak_read_after_the_remark_tells_the_new_from_the_dead() {
    Model { preemptions: 1, ..Model::swept() }.check(|scene| {
        let m = &mut scene.attach();
        let dead = node(m, 1, None);
        let stale = weaken(scene, m, dead);
        scene.advance(m, Phase::References);

        let clearer = scene.background(Phase::Cleanup);
        let new = node(m, 2, None);
        let fresh = m.alloc(Reference::weak(new.get(m).hold().unwrap())).unwrap();
        assert!(stale.get(m).target().is_none());
        assert_eq!(fresh.get(m).target(), Some(new.get(m)));
        clearer.join().unwrap();

        scene.advance(m, Phase::Idle);
        m.verify().unwrap();
        assert!(stale.get(m).target().is_none());
        assert_eq!(fresh.get(m).target(), Some(new.get(m)));
    });
}

/// The same for another mutator, which may find the reference as soon as it is made.
#[test]
fn weak_reference_made_after_the_remark_is_shared_with_its_target() {
    let seen = Tally::new();
    Model { preemptions: 2, ..Model::swept() }.check(move |scene| {
        let m = &mut scene.attach();
        let mailbox = m.alloc(Array::new(1, None::<Ref<Reference<Node>>>)).unwrap();
        let theirs = mailbox.get(m).root().unwrap();
        // A heap that has never had a reference has no phase for them.
        m.alloc(Reference::weak(mailbox.get(m).hold().unwrap())).unwrap();
        scene.advance(m, Phase::References);
        let new = node(m, 2, None);

        let reader = scene.mutator(move |m| {
            theirs.get(m).at(0).map(|weak| weak.target().map(|target| target.get(Node::ID)))
        });
        let weak = m.alloc(Reference::weak(new.get(m).hold().unwrap())).unwrap();
        mailbox.get(m).set_at(0, Some(weak.get(m)));
        let read = reader.join().unwrap();

        assert!(matches!(read, None | Some(Some(2))), "read {read:?}");
        seen.note(read.is_some());
    });
    seen.assert_mixed("the reader saw the reference");
}
