//! Mutators that allocate from the free space: against each other, and against the sweep.

use crate::{
    port::spawn,
    scene::{
        FILL, Model, Node, REGION, Scene, Tally, address, block, chain, give_tlab, next_id, node,
    },
};
use g1gc::{
    Array, Mutator, Phase, Ref,
    internals::{
        self,
        base::sync::PlainU32,
        heap::{
            addr::{Span, WORD, Word},
            space::{Search, Side},
        },
        run::runtime::Step,
    },
};
use loom::thread::JoinHandle;

const NODE: u32 = 3 * WORD;

fn is_intact(m: &Mutator, block: &Ref<Array<u32>>) -> bool {
    block.get(m).iter().all(|element| element == FILL)
}

/// A background thread that sweeps in steps of `work`, each of which delivers its holes.
fn sweeper(scene: &Scene, work: usize) -> JoinHandle<()> {
    let runtime = scene.runtime;
    spawn(move || while matches!(runtime.step(work), Step::Worked(_)) {})
}

/// Each of two mutators cuts a stock of its own off one list of holes.
#[test]
fn rivals_for_holes_get_separate_stocks() {
    const HOLES: u32 = 12;
    let came_first = Tally::new();
    Model { preemptions: 1, ..Model::swept() }.check(move |scene| {
        let m = &mut scene.attach();
        give_tlab(m, (2 * HOLES + 1) * NODE);
        let mut walls = node(m, 0, None);
        for _ in 0..HOLES {
            block(m, NODE);
            walls = node(m, 0, Some(walls));
        }
        scene.advance(m, Phase::Idle);

        let rival = scene.mutator(|m| chain(m, 3, 4).get(m).root().unwrap());
        let mine = chain(m, 1, 2);
        let theirs = rival.join().unwrap();

        let starts = [mine.get(m), theirs.get(m)].map(internals::address);
        assert!(starts.iter().all(|&start| start < address(m, &walls)), "a hole was passed over");
        came_first.note(starts[0] < starts[1]);
        // These use up the stock, and would go on into the rival's holes if it led there.
        let more = (0..HOLES).fold(mine, |rest, _| node(m, 0, Some(rest)));
        m.verify().unwrap();
        assert_eq!((theirs.get(m).get(Node::ID), next_id(theirs.get(m))), (3, Some(4)));
        assert_eq!(next_id(more.get(m)), Some(0));
    });
    came_first.assert_mixed("the first mutator got the lower holes");
}

/// The rest of a TLAB and a few holes stay in use while the sweep goes over them. The objects that
/// are made there have no marks of their own.
#[test]
fn sweep_spares_what_is_new_in_the_room_that_was_kept() {
    let was_early = Tally::new();
    Model { preemptions: 2, ..Model::swept() }.check(move |scene| {
        let (m, memory) = (&mut scene.attach(), scene.runtime.memory);
        let buffer = give_tlab(m, 4 * NODE);
        node(m, 0, None);
        scene.advance(m, Phase::Sweep);

        let sweeper = scene.background(Phase::Idle);
        let (in_buffer, in_hole) = (block(m, 3 * NODE), block(m, 2 * NODE));
        was_early.note(memory.marks.swept.get() > buffer.end.0);
        sweeper.join().unwrap();

        assert_eq!(address(m, &in_buffer), buffer.start + NODE);
        // This overwrites whatever the sweep has listed by mistake.
        let all = block(m, memory.space.longest(memory.words));
        m.verify().unwrap();
        assert!([in_buffer, in_hole, all].iter().all(|it| is_intact(m, it)));
    });
    was_early.assert_mixed("the mutator was there before the sweep");
}

/// A mutator fills the holes that the sweep has delivered, while it lists more of their class.
#[test]
fn sweep_leaves_alone_what_it_has_delivered() {
    const DEAD: u32 = REGION as u32 / 4 * 3;
    let found_room = Tally::new();
    Model { regions: 3, preemptions: 2, ..Model::swept() }.check(move |scene| {
        let (m, memory) = (&mut scene.attach(), scene.runtime.memory);
        give_tlab(m, memory.space.room());
        let mut walls = node(m, 0, None);
        while internals::thread(m).locals.tlab.rest().bytes() >= DEAD + NODE {
            block(m, DEAD);
            walls = node(m, 7, Some(walls));
        }
        scene.advance(m, Phase::Sweep);
        while memory.space.room() < DEAD {
            scene.runtime.step(1);
        }

        let sweeper = sweeper(scene, 1);
        let new = [(); 2].map(|()| {
            // Reading the sweep's position makes loom try this between any two of its steps.
            memory.marks.swept.get();
            let start = memory.space.take(memory.words, DEAD, Side::Small, Search::OwnSide)?;
            internals::thread(m).locals.move_to(Span::new(start, DEAD));
            Some(block(m, DEAD))
        });
        sweeper.join().unwrap();

        m.verify().unwrap();
        assert!(new.iter().flatten().all(|new| is_intact(m, new)));
        assert_eq!(next_id(walls.get(m)), Some(7));
        found_room.note(new[1].is_some());
    });
    found_room.assert_mixed("the mutator found a second hole");
}

/// The thread that ends a cycle plans the next one, outside any pause. It must read neither a
/// mutator's value stack nor the root table's own books, and loom reports a race if it does.
#[test]
fn planner_leaves_running_mutators_their_roots() {
    for (model, last) in [(Model::swept(), Phase::Sweep), (Model::default(), Phase::Rank)] {
        Model { preemptions: 2, ..model }.check(move |scene| {
            let (m, roots) = (&mut scene.attach(), &scene.runtime.memory.roots);
            let stack = internals::thread(m).locals.stack.get();
            roots.note_stack(stack);
            stack.replace(Box::leak(Box::new([PlainU32::new(0)])));
            scene.advance(m, last);

            let planner = scene.background(Phase::Idle);
            let cell = roots.take().unwrap();
            assert!(stack.push(Word::NULL));
            // This is the mutator's part in what the planner does touch.
            scene.runtime.limits();
            planner.join().unwrap();

            roots.give(cell);
            assert_eq!(scene.runtime.progress.phase(), Phase::Idle);
        });
    }
}
