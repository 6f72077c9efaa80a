//! Runs any bytes as a program on a small heap and on its shadow. The fuzzer shares it.

mod compare;
mod graph;
mod objects;
mod ops;
mod weak;

use g1gc::{
    Any, Config, Error, Heap, Mutator, Object, Phase, Pinned, Ref, ReferenceQueue, Root, Slot,
    Stats,
};
use g1gc_std::MockPort;
use graph::{Graph, Id, Val};
use std::{cell::Cell, mem::MaybeUninit, time::Duration};

/// The input starts with this many bytes that choose the options.
pub const SETUP_BYTES: usize = 8;
/// Each operation after that takes this many.
pub const OP_BYTES: usize = 6;

const KIB: usize = 1024;
const LARGEST_BLOCK: usize = 48 * KIB;
const STACK_SLOTS: usize = 8;

/// Who else works on the heap. Only a run with nobody repeats exactly.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Helpers {
    None,
    Workers,
}

thread_local! {
    /// Each run finds the block as the one before left it.
    static BLOCK: Cell<Option<&'static mut [MaybeUninit<u8>]>> = const { Cell::new(None) };
}

/// A heap and its shadow, with each root beside what it should hold.
struct Pair<'h> {
    heap: &'h Heap,
    m: Mutator,
    graph: Graph,
    /// Never replaced, so that enough stays live to fill the old generation.
    table: (Root<Any>, Id),
    registers: [(Slot, Val); 4],
    owned: Option<(Root<Any>, Id)>,
    /// The shadow of the mutator's value stack.
    stack: Vec<Val>,
    /// Each with its address, as `Debug` shows it.
    pins: Vec<(Pinned<Any>, Id, String)>,
    queue: Ref<ReferenceQueue<Any>>,
    /// The pauses and the phase at the last comparison.
    compared_at: (u64, Phase),
}

/// Panics if the heap and the shadow ever differ, or if the verifier objects.
pub fn run(input: &[u8], helpers: Helpers) -> Stats {
    let Some((setup, ops)) = input.split_first_chunk() else { return Stats::default() };
    let port = MockPort::leak();
    let config = configure(*setup, helpers, port);
    let block = BLOCK.take().or_else(|| g1gc_std::block(LARGEST_BLOCK)).expect("a block");
    let heap = Heap::new(block, port, &config).expect("a heap");

    let mut pair = Pair::new(&heap).expect("room to start");
    let first_refusal = port.commits() + usize::from(setup[7] / 4);
    port.fail_commits(first_refusal..first_refusal + usize::from(setup[7] % 4));
    for &op in ops.as_chunks().0 {
        match pair.perform(op) {
            Ok(()) => pair.compare_if_collected(),
            Err(Error::OutOfMemory | Error::TooLarge) => pair.shed(op[1]),
            Err(error) => panic!("{error}"),
        }
    }
    let stats = heap.stats();
    pair.take_census();

    let mut graph = pair.into_graph();
    port.fail_commits(0..0);
    BLOCK.set(Some(heap.close().expect("no root is left")));
    weak::assert_all_finalized(&mut graph);
    stats
}

fn configure(setup: [u8; SETUP_BYTES], helpers: Helpers, port: &MockPort) -> Config {
    fn one_of<T: Copy, const N: usize>(byte: u8, choices: [T; N]) -> T {
        choices[usize::from(byte) % N]
    }
    let [block, region, goal, tenuring, occupancy, mixed, sizing, _] = setup;
    // A clock that ticks makes work cost time, so that a short goal cuts it into small steps.
    let (tick, goal) = one_of(goal, [(0, 200_000), (1, 400), (1, 60), (1, 25), (1, 10)]);
    port.set_tick(Duration::from_micros(tick));
    let (block, workers) = match helpers {
        Helpers::None => (one_of(block, [12, 16, 24, 32, 48]) * KIB, 0),
        Helpers::Workers => (LARGEST_BLOCK, 2),
    };
    let config = Config::new()
        .verify()
        .max_heap(block)
        .max_mutators(1)
        .parallel_threads(1 + workers)
        .concurrent_threads(workers)
        .region_size(one_of(region, [256, 512, 1024]))
        .pause_goal(Duration::from_micros(goal))
        .max_tenuring_threshold(one_of(tenuring, [0, 1, 3, 15]))
        .initiating_occupancy_percent(one_of(occupancy, [0, 20, 45, 100]))
        .mixed_live_threshold_percent(one_of(mixed, [85, 100]))
        .heap_waste_percent(one_of(mixed / 2, [0, 5]));
    match sizing % 5 {
        0 => config.min_heap(0),
        1 => config.reserve_percent(0),
        2 => config.new_ratio(2),
        _ => config,
    }
}

impl<'h> Pair<'h> {
    fn new(heap: &'h Heap) -> Result<Self, Error> {
        let (mut m, mut graph) = (heap.attach()?, Graph::default());
        m.offer_stack(vec![0; STACK_SLOTS].leak())?;
        weak::forget_finalized();
        let (table, shadow) = objects::vector(graph.next_id(), 24, Slot::Null, Val::Null);
        let table = (m.alloc(table)?.get(&m).into_any().root()?, graph.add(shadow));
        Ok(Self {
            queue: m.alloc(ReferenceQueue::new())?,
            heap,
            m,
            graph,
            table,
            registers: Default::default(),
            owned: None,
            stack: Vec::new(),
            pins: Vec::new(),
            compared_at: (0, Phase::Idle),
        })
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
            .chain(self.owned.iter().map(|(_, id)| *id))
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
