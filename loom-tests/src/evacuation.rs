//! The workers of a pause against each other.

use crate::{
    port::spawn,
    scene::{Model, Node, REGION, Scene, Tally, chain, next_id, node},
};
use g1gc::{
    Array, Collection, Gc,
    event::Role,
    internals::{
        self,
        heap::{
            Memory,
            addr::{Addr, RegionId, Span, WORD, Word},
            regions::Flags,
        },
        run::runtime::Runtime,
        trace::{copy::Copier, evacuate::Job},
    },
};

fn two_workers() -> Model {
    Model { preemptions: 2, ..Model::default() }
        .with(|config| config.parallel_threads(2).concurrent_threads(0))
}

/// Puts the object's region in the collection set, as the leader of a pause would. The heap is
/// left half collected, and is good only for closing.
fn add_to_collection_set<T>(scene: &Scene, object: Gc<'_, T>, tenuring: u32) -> Addr {
    let (memory, evacuation) = (scene.runtime.memory, &internals::g1(scene.runtime).evacuation);
    let at = internals::address(object);
    memory.regions.add_flags(memory.regions.containing(at), Flags::COLLECT);
    evacuation.survivors.lock().bytes_left = 2 * REGION;
    evacuation.job.set(Job { is_young: true, is_racing: true, tenuring, ..Job::default() });
    at
}

fn as_worker<T>(
    runtime: &'static Runtime,
    index: usize,
    work: impl FnOnce(&mut Copier<'_>) -> T,
) -> T {
    let evacuation = &internals::g1(runtime).evacuation;
    let worker = &mut *evacuation.workers[index].take();
    work(&mut Copier::new(runtime.memory, evacuation, worker, index))
}

/// Has the worker visit slots of its own that point to `objects`, and gives where the last one
/// went. The slots lie in the last region, which no model needs.
fn forward(copier: &mut Copier<'_>, index: usize, objects: &[Addr]) -> Addr {
    let Memory { words, regions, .. } = copier.memory;
    let start = regions.bottom(RegionId(regions.count())) + index as u32 * 8 * WORD;
    let slots = Span::new(start, objects.len() as u32 * WORD);
    slots
        .slots()
        .zip(objects)
        .for_each(|(slot, &object)| words.write(slot, words.reference(object).0));
    assert!(copier.worker.queue.push(slots));
    copier.drain_queue();
    words.dereference(Word(words.read(Addr(slots.end.0 - WORD))))
}

fn give_old_buffer(copier: &mut Copier<'_>) {
    copier.worker.old[0].refill(copier.memory, Role::Old, REGION as u32).unwrap();
}

#[test]
fn forwarding_makes_one_copy() {
    let first_won = Tally::new();
    two_workers().check(move |scene| {
        let (m, runtime) = (&mut scene.attach(), scene.runtime);
        let object = add_to_collection_set(scene, node(m, 7, None).get(m), 1);

        let race = move |index| {
            as_worker(runtime, index, |copier| {
                let copy = forward(copier, index, &[object]);
                // An old slot that points to the copy needs a young card, whichever worker made it.
                assert!(copier.memory.regions.flags_at(copy).contains(Flags::YOUNG));
                (copy, copier.worker.tally.ages.0.iter().any(|&bytes| bytes > 0))
            })
        };
        let rival = spawn(move || race(1));
        let ((mine, i_won), (theirs, they_won)) = (race(0), rival.join().unwrap());

        assert_eq!((mine, i_won), (theirs, !they_won));
        assert_eq!(runtime.memory.words.read(mine + WORD), 7);
        first_won.note(i_won);
    });
    first_won.assert_mixed("worker 0 won");
}

#[test]
fn forwarding_agrees_when_one_worker_has_no_room() {
    let kept = Tally::new();
    two_workers().check(move |scene| {
        let (m, runtime) = (&mut scene.attach(), scene.runtime);
        let object = add_to_collection_set(scene, node(m, 7, None).get(m), 0);
        as_worker(runtime, 0, give_old_buffer);
        scene.port.refuse_commits(usize::MAX);

        let race =
            move |index| as_worker(runtime, index, |copier| forward(copier, index, &[object]));
        let rival = spawn(move || race(1));
        let (mine, theirs) = (race(0), rival.join().unwrap());

        assert_eq!(mine, theirs);
        assert_eq!(runtime.memory.words.read(mine + WORD), 7);
        assert_eq!(
            runtime.memory.regions.flags_at(object).contains(Flags::EVACUATION_FAILED),
            mine == object
        );
        kept.note(mine == object);
    });
    kept.assert_mixed("the object stayed");
}

/// A winner with a full queue writes a link over the array's length, which the loser is reading.
#[test]
fn overflow_link_is_never_taken_for_a_length() {
    let linked = Tally::new();
    two_workers().check(move |scene| {
        let (m, runtime) = (&mut scene.attach(), scene.runtime);
        let (filler, earlier, element) = (node(m, 1, None), node(m, 2, None), node(m, 3, None));
        let array = m.alloc(Array::new(1, element)).unwrap();
        let [filler, earlier] =
            [filler, earlier].map(|it| add_to_collection_set(scene, it.get(m), 0));
        let array = add_to_collection_set(scene, array.get(m), 0);
        (0..2).for_each(|index| as_worker(runtime, index, give_old_buffer));
        as_worker(runtime, 1, |copier| {
            copier.worker.survivor.refill(copier.memory, Role::Survivor, REGION as u32).unwrap();
        });

        let rival = spawn(move || {
            as_worker(runtime, 1, |copier| {
                // A worker that finds no room for a survivor promotes from then on.
                copier.job.tenuring = 1;
                let copy = forward(copier, 1, &[array]);
                assert_eq!(copier.job.tenuring, 1, "room was sought for a false length");
                copy
            })
        });
        let mine = as_worker(runtime, 0, |copier| {
            // The first object takes the queue's last place, so the other two overflow, and the
            // array links to the second.
            while copier.worker.queue.push(Span::default()) {}
            copier.worker.queue.pop();
            let copy = forward(copier, 0, &[filler, earlier, array]);
            linked.note(copier.worker.overflow == array);
            copy
        });
        let theirs = rival.join().unwrap();

        assert_eq!(mine, theirs);
        (0..2).for_each(|index| as_worker(runtime, index, |copier| copier.drain()));
        let element = runtime.memory.words.follow(mine + 2 * WORD).unwrap();
        assert!(!runtime.memory.regions.flags_at(element).contains(Flags::COLLECT));
    });
    linked.assert_mixed("the array was linked");
}

/// The leader puts half of its work on its steal queue. It may return only when both halves are
/// done, whether the helper steals, comes late or finds the job over.
#[test]
fn stealing_terminates_only_when_all_is_copied() {
    let stolen = Tally::new();
    two_workers().check(move |scene| {
        let m = &mut scene.attach();
        let (memory, evacuation) = (scene.runtime.memory, &internals::g1(scene.runtime).evacuation);
        let (first, second) = (chain(m, 1, 2), chain(m, 3, 4));
        let chains = m.alloc(Array::new(2, first)).unwrap();
        chains.get(m).set_at(1, second.get(m));
        drop(second);
        let ends = [0, 1].map(|at| {
            add_to_collection_set(scene, chains.get(m).at(at).get(Node::NEXT).unwrap(), 0)
        });
        (0..2).for_each(|index| as_worker(scene.runtime, index, give_old_buffer));
        evacuation.steal_queues.ask();
        evacuation.terminator.begin();

        let helper = spawn(|| evacuation.work(memory, 1));
        evacuation.work(memory, 0);
        assert!(ends.iter().all(|&end| memory.words.header(end).forwardee().is_some()));
        assert_eq!([0, 1].map(|at| next_id(chains.get(m).at(at))), [Some(2), Some(4)]);
        helper.join().unwrap();

        stolen.note(evacuation.workers[1].take().tally.work > 0);
    });
    stolen.assert_mixed("the helper copied something");
}

/// A whole young pause, in which a mutator that comes to attach takes a place in the gang.
#[test]
fn gang_outlasts_a_mutator_that_helps() {
    let helped = Tally::new();
    two_workers().with(|config| config.stress().details()).check(move |scene| {
        let m = &mut scene.attach();
        let object = node(m, 7, None);
        let attempts =
            |index: usize| internals::g1(scene.runtime).evacuation.times[index].take().attempts;

        let other = scene.mutator(|_| ());
        m.collect(Collection::Young);
        helped.note(attempts(1) > 0);
        other.join().unwrap();

        assert_eq!(object.get(m).get(Node::ID), 7);
    });
    helped.assert_mixed("the mutator helped");
}
