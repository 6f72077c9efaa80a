//! Reading a weak reference while a marking cycle decides its fate.

use crate::scene::{Model, QUANTUM, Scene, chain, humongous, next_id, node, spawn};
use g1gc::{Collection, Mutator, Phase, Ref, Reference, internals::cycle::collections::concurrent};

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
    Model::default().check(|scene| {
        let m = &mut scene.attach();
        let target = chain(m, 1, 2);
        let weak = weaken(scene, m, target);

        let marker = scene.background(Phase::Remark);
        let target = weak.get(m).target().unwrap().hold().unwrap();
        marker.join().unwrap();

        scene.advance(m, Phase::Sweep);
        m.verify().unwrap();
        assert_eq!(weak.get(m).target(), Some(target.get(m)));
        assert_eq!(next_id(target.get(m)), Some(2));
    });
}

/// The reader finds the slot not yet cleared, and the target marked again for its finalizer.
#[test]
fn weak_read_during_clearing_gives_no_revived_target() {
    Model::default().check(|scene| {
        let m = &mut scene.attach();
        let target = node(m, 1, None);
        m.add_finalizer(&target, |_, _| ()).unwrap();
        let weak = weaken(scene, m, target);
        scene.advance(m, Phase::References);

        let clearer = scene.background(Phase::Sweep);
        assert!(weak.get(m).target().is_none());
        clearer.join().unwrap();

        assert_eq!(m.run_finalizers(), Ok(1));
    });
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
            concurrent::step(runtime, QUANTUM);
            spawn(move || concurrent::step(runtime, QUANTUM)).join().unwrap();
        });
        assert!(weak.get(m).target().is_none());
        clearer.join().unwrap();

        assert_eq!(runtime.memory.pool.free_count(), free + 1);
    });
}
