//! A tiny heap for each execution of a model, and what the models do to set one up.

use crate::port::{ModelPort, spawn};
use g1gc::{
    Array, Collection, Config, Gc, Heap, Mutator, Phase, Plan, Ref, Trace,
    internals::{
        self,
        heap::{
            addr::{Addr, Span, WORD},
            shape::ARRAY_PREFIX,
            space::{Search, Side},
        },
        run::runtime::{Runtime, Step},
        trace::Budget,
    },
};
use loom::thread::JoinHandle;
use std::{
    mem::MaybeUninit,
    sync::{
        Arc, Mutex,
        atomic::{AtomicUsize, Ordering::SeqCst},
    },
};

pub const REGION: usize = 256;
/// Enough work to finish any phase of these heaps in one step.
pub const QUANTUM: usize = 1 << 20;
/// What a [`block`] is filled with.
pub const FILL: u32 = 7;

#[derive(Trace)]
pub struct Node {
    pub id: u32,
    pub next: Option<Ref<Node>>,
}

pub struct Scene {
    pub heap: Arc<Heap>,
    pub runtime: &'static Runtime,
    pub port: &'static ModelPort,
}

pub struct Model {
    pub config: Config,
    pub regions: usize,
    /// How often an execution may switch away from a thread that could go on.
    /// `G1GC_LOOM_QUICK` lowers it by one, and `LOOM_MAX_PREEMPTIONS` overrides it.
    pub preemptions: usize,
    /// Whether the port gives the collector the threads that `config` asks for.
    pub starts_workers: bool,
}

impl Default for Model {
    fn default() -> Self {
        let config =
            Config::new().plan(Plan::CLASSIC).region_size(REGION).max_mutators(2).max_roots(12);
        // Marking starts only when a model asks for it.
        let config = config.initiating_occupancy_percent(100).adaptive_occupancy(false);
        Self { config, regions: 6, preemptions: 3, starts_workers: false }
    }
}

impl Model {
    /// Mutators allocate from the free space. The default is classic G1.
    pub fn swept() -> Self {
        Self::default().with(|config| config.plan(Plan::SWEEP))
    }

    pub fn with(self, change: impl FnOnce(Config) -> Config) -> Self {
        Self { config: change(self.config), ..self }
    }

    /// Runs `body` under every schedule, each time in a new heap, which must close afterwards.
    pub fn check(self, body: impl Fn(&Scene) + Send + Sync + 'static) {
        let Self { config, regions, preemptions, starts_workers } = self;
        let fits = |&bytes: &usize| config.geometry(bytes).is_ok_and(|it| it.regions >= regions);
        let bytes = (1024..1 << 20).step_by(64).find(fits).expect("the options are valid");
        let block = Box::leak(Box::<[u8]>::new_uninit_slice(bytes + 64));
        let skipped = block.as_ptr().addr().wrapping_neg() % 64;
        let block: &mut [MaybeUninit<u8>] = &mut block[skipped..skipped + bytes];
        let (block, executions) = (Mutex::new(Some(block)), Arc::new(AtomicUsize::new(0)));

        let counter = executions.clone();
        let execution = Arc::new(move || {
            counter.fetch_add(1, SeqCst);
            let port = ModelPort::leak(starts_workers);
            let bytes = block.lock().unwrap().take().expect("the last heap closed");
            let heap = Arc::new(Heap::new(bytes, port, &config).unwrap());
            let scene = Scene { runtime: internals::runtime(&heap), heap, port };
            body(&scene);
            port.refuse_commits(0);
            let heap = Arc::into_inner(scene.heap).expect("the model joined its threads");
            let bytes = heap.close().expect("no root or mutator is left");
            port.join_workers();
            *block.lock().unwrap() = Some(bytes);
        });
        let mut builder = loom::model::Builder::new();
        let is_quick = std::env::var_os("G1GC_LOOM_QUICK").is_some();
        builder.preemption_bound.get_or_insert((preemptions - usize::from(is_quick)).max(1));
        // An endless spin must meet this limit before loom's 16-bit clocks wrap.
        builder.max_branches = 30_000;
        builder.check(move || {
            let execution = execution.clone();
            spawn(move || execution()).join().unwrap();
        });
        let executions = executions.load(SeqCst);
        assert!(executions > 1, "loom found nothing to reorder");
        println!("{executions} executions");
    }
}

impl Scene {
    pub fn attach(&self) -> Mutator {
        self.waive_assists();
        self.heap.attach().unwrap()
    }

    /// Until the next pause, mutators neither assist nor start a cycle. A heap this small always
    /// seems short of room, and a model must choose for itself who collects and when.
    fn waive_assists(&self) {
        let Runtime { memory, progress, .. } = self.runtime;
        progress.review_at.set(memory.taken.get() + (1 << 20));
    }

    /// A second thread, which attaches, runs `body` and detaches.
    pub fn mutator<T: Send + 'static>(
        &self,
        body: impl FnOnce(&mut Mutator) -> T + Send + 'static,
    ) -> JoinHandle<T> {
        let heap = self.heap.clone();
        spawn(move || body(&mut heap.attach().unwrap()))
    }

    /// A background thread, which takes steps until the cycle reaches `phase` or needs a pause.
    /// It has no thread state, so the model must join it before it pauses.
    pub fn background(&self, phase: Phase) -> JoinHandle<()> {
        let runtime = self.runtime;
        spawn(move || {
            while runtime.progress.phase() != phase
                && matches!(runtime.step(QUANTUM), Step::Worked(_))
            {}
        })
    }

    /// Takes the marking cycle to `phase` on this thread, starting one if none is under way.
    /// [`Phase::Idle`] is its end.
    pub fn advance(&self, m: &mut Mutator, phase: Phase) {
        if self.runtime.progress.phase() == Phase::Idle {
            m.collect(Collection::StartMarking);
            // Without a young generation, a pause that was asked for has no budget for the roots.
            internals::thread(m).pause(&mut |_| {
                let Runtime { memory, marking, .. } = self.runtime;
                marking.marker(memory, 0, &mut Budget::new(QUANTUM)).unwrap().scan_roots();
            });
        }
        while self.runtime.progress.phase() != phase {
            assert!(m.step(), "the cycle ended before {phase:?}");
        }
        self.waive_assists();
    }

    /// Takes the cycle to where unmarked objects count as dead, and checks that none is reachable.
    pub fn finish_marking(&self, m: &mut Mutator) {
        let has_young = self.runtime.memory.has_young();
        self.advance(m, if has_young { Phase::Reclaim } else { Phase::Sweep });
        m.verify().unwrap();
    }
}

pub fn address<T: 'static>(m: &Mutator, object: &Ref<T>) -> Addr {
    internals::address(object.get(m))
}

/// An array of data that takes `bytes` in all.
pub fn block(m: &mut Mutator, bytes: u32) -> Ref<Array<u32>> {
    m.alloc(Array::new(((bytes - ARRAY_PREFIX) / WORD) as usize, FILL)).unwrap()
}

/// A TLAB from the free space, in which a model lays objects out side by side.
pub fn give_tlab(m: &Mutator, bytes: u32) -> Span {
    let locals = internals::thread(m).locals;
    let start = locals.memory.space.take(locals.words, bytes, Side::Small, Search::OwnSide);
    let buffer = Span::new(start.unwrap(), bytes);
    locals.move_to(buffer);
    buffer
}

pub fn node(m: &mut Mutator, id: u32, next: Option<Ref<Node>>) -> Ref<Node> {
    m.alloc(Node { id, next }).unwrap()
}

pub fn next_id(node: Gc<'_, Node>) -> Option<u32> {
    node.get(Node::NEXT).map(|next| next.get(Node::ID))
}

/// Two nodes, of which only the first is rooted.
pub fn chain(m: &mut Mutator, first: u32, second: u32) -> Ref<Node> {
    let second = node(m, second, None);
    node(m, first, Some(second))
}

/// An array in a region of its own, which has a remembered set.
pub fn humongous(m: &mut Mutator) -> Ref<Array<u32>> {
    m.alloc(Array::new(REGION / 8, 7)).unwrap()
}

/// Proves, over all executions, that a race went both ways.
#[derive(Clone, Copy)]
pub struct Tally(&'static [AtomicUsize; 2]);

impl Tally {
    pub fn new() -> Self {
        Self(Box::leak(Box::default()))
    }

    pub fn note(self, outcome: bool) {
        self.0[usize::from(outcome)].fetch_add(1, SeqCst);
    }

    pub fn assert_mixed(self, outcome: &str) {
        let [no, yes] = self.0.each_ref().map(|count| count.load(SeqCst));
        assert!(no > 0 && yes > 0, "{outcome} in {yes} of {} executions", no + yes);
    }
}
