//! Runs any bytes as a program on a small heap and on its shadow. The fuzzer shares it.

mod compare;
mod graph;
mod objects;
mod ops;
mod setup;
mod weak;

pub use setup::{Helpers, SETUP_BYTES};

use g1gc::{
    Any, Error, Heap, Mutator, Object, Phase, Pinned, Plan, Ref, ReferenceQueue, Root, Slot, Stats,
};
use g1gc_std::MockPort;
use graph::{Graph, Id, Val};
use setup::{LARGEST_BLOCK, RootCounts, Setup};
use std::{cell::Cell, mem::MaybeUninit, sync::Barrier, thread};

/// Each operation after the setup takes this many bytes of the input.
pub const OP_BYTES: usize = 6;

/// A mutator's part in a heap. Each has its own objects and its own shadow.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Part {
    Alone,
    /// It takes no census, which would count the guests' objects.
    Host,
    /// Nor has it finalizers, since any mutator may run those.
    Guest,
}

thread_local! {
    /// Each run finds the block as the one before left it.
    static BLOCK: Cell<Option<&'static mut [MaybeUninit<u8>]>> = const { Cell::new(None) };
}

/// A heap and its shadow, with each root beside what it should hold.
struct Pair<'h> {
    heap: &'h Heap,
    part: Part,
    roots_grow: bool,
    graph: Graph,
    /// Never replaced, so that enough stays live to fill the old generation.
    table: (Root<Any>, Id),
    registers: [(Slot, Val); 4],
    owned: Vec<Option<(Root<Any>, Id)>>,
    /// The shadow of the mutator's value stack.
    stack: Vec<Val>,
    /// Each with its address, as `Debug` shows it.
    pins: Vec<(Pinned<Any>, Id, String)>,
    queue: Ref<ReferenceQueue<Any>>,
    /// The collections and the phase at the last comparison.
    compared_at: (u64, Phase),
    /// Last, so that its roots are dropped first and no thread state stays reserved for them.
    m: Mutator,
}

/// Panics if the heap and a shadow ever differ, or if the verifier objects.
pub fn run(input: &[u8], helpers: Helpers) -> (Plan, Stats) {
    let Some((setup, ops)) = input.split_first_chunk() else {
        return (Plan::DEFAULT, Stats::default());
    };
    let (port, ops) = (MockPort::leak(), ops.as_chunks().0);
    let Setup { plan, config, roots, refusals } = Setup::new(*setup, helpers, port);
    let block = BLOCK.take().or_else(|| g1gc_std::block(LARGEST_BLOCK)).expect("a block");
    let heap = Heap::new(block, port, &config).expect("a heap");

    let all_started = Barrier::new(helpers.mutators());
    let (pair, stats) = thread::scope(|scope| {
        let start = |part| {
            let mut pair = Pair::new(&heap, roots, part).expect("room to start");
            pair.m.blocking(|| all_started.wait());
            pair
        };
        let guests = Vec::from_iter((1..helpers.mutators()).map(|index| {
            // The same operations from another start make another program.
            let (early, late) = ops.split_at(ops.len() * index / helpers.mutators());
            scope.spawn(move || start(Part::Guest).perform_all(&[late, early].concat()))
        }));
        let mut pair = start(if guests.is_empty() { Part::Alone } else { Part::Host });
        port.fail_commits(port.commits() + refusals.start..port.commits() + refusals.end);
        pair.perform_all(ops);
        pair.m.blocking(|| guests.into_iter().for_each(|guest| guest.join().expect("a guest")));
        let stats = heap.stats();
        pair.part = Part::Alone;
        pair.take_census();
        (pair, stats)
    });

    let mut graph = pair.into_graph();
    port.fail_commits(0..0);
    BLOCK.set(Some(heap.close().expect("no root is left")));
    weak::assert_all_finalized(&mut graph);
    (plan, stats)
}

impl<'h> Pair<'h> {
    fn new(heap: &'h Heap, roots: RootCounts, part: Part) -> Result<Self, Error> {
        let (mut m, mut graph) = (heap.attach()?, Graph::default());
        m.offer_stack(vec![0; roots.stack].leak())?;
        weak::forget_finalized();
        let (table, shadow) = objects::vector(graph.next_id(), 24, Slot::Null, Val::Null);
        let table = (m.alloc(table)?.get(&m).into_any().root()?, graph.add(shadow));
        Ok(Self {
            queue: m.alloc(ReferenceQueue::new())?,
            heap,
            m,
            part,
            roots_grow: roots.can_grow,
            graph,
            table,
            registers: Default::default(),
            owned: (0..roots.owned).map(|_| None).collect(),
            stack: Vec::new(),
            pins: Vec::new(),
            compared_at: (0, Phase::Idle),
        })
    }

    fn perform_all(&mut self, ops: &[[u8; OP_BYTES]]) {
        for &op in ops {
            match self.perform(op) {
                Ok(()) => self.compare_if_collected(),
                Err(
                    Error::OutOfMemory
                    | Error::FinalizersDue
                    | Error::TooLarge
                    | Error::OverheadLimit,
                ) => self.shed(op[1]),
                // Roots that grow take their room from the heap.
                Err(Error::RootTableFull) if self.roots_grow => self.shed(op[1]),
                Err(error) => panic!("{error}"),
            }
        }
    }

    /// Drops every root, and the mutator.
    fn into_graph(self) -> Graph {
        self.graph
    }

    /// What the roots hold, by the shadow.
    fn roots(&self) -> Vec<Id> {
        let values = self.registers.iter().map(|(_, val)| val).chain(&self.stack);
        (values.filter_map(|val| val.object()))
            .chain([self.table.1])
            .chain(self.owned.iter().flatten().map(|(_, id)| *id))
            .chain(self.pins.iter().map(|(_, id, _)| *id))
            .collect()
    }

    /// Allocates, and compares before the shadow changes, so that it is as any pause found it.
    fn alloc<T: Object>(&mut self, value: T) -> Result<Ref<T>, Error> {
        let object = self.m.alloc(value);
        self.compare_if_collected();
        object
    }
}
