//! What every case is handed: a mutator whose steps are timed, random numbers, and background data.

use crate::watch::{Timing, Watch};
use core::time::Duration;
use g1gc::{Array, Error, Heap, Mutator, Object, Ref, Trace};

/// The pause goal, in instructions.
pub const GOAL: u32 = 50_000;

pub type Bytes = Array<u8>;
pub type Table<T> = Array<Option<Ref<T>>>;

#[derive(Trace)]
pub struct Link {
    pub number: u32,
    pub next: Option<Ref<Link>>,
}

/// The length of a string of the background, and the bytes that it takes with its slot.
const STRING_LEN: usize = 40;
const STRING_BYTES: usize = 52;

pub struct Rig<'a> {
    pub heap: &'a Heap,
    pub m: Mutator,
    pub scale: usize,
    watch: Watch,
    state: u32,
    /// The full collections that do not count against the case.
    pub excused: u64,
}

impl<'a> Rig<'a> {
    pub fn new(heap: &'a Heap, scale: usize) -> Self {
        let m = heap.attach().expect("it is the first mutator");
        Self { heap, m, scale, watch: Watch::start(GOAL), state: 1, excused: 0 }
    }

    pub fn finish(&mut self) -> Timing {
        self.lap();
        self.watch.timing
    }

    /// The stalls and full collections so far do not count against the case.
    pub fn excuse_stalls(&mut self) {
        self.lap();
        self.watch.timing = Timing { total: self.watch.timing.total, ..Timing::default() };
        self.excused = self.heap.stats().full;
    }

    /// Leaves the time since the last step out.
    pub fn skip(&mut self) {
        self.watch.skip();
    }

    /// The instructions that it takes to `run`.
    pub fn cost(&mut self, run: impl FnOnce(&mut Self) -> Result<(), Error>) -> Result<u64, Error> {
        let before = self.finish().total;
        run(self).map(|()| self.finish().total - before)
    }

    /// This many percent of the block, in bytes.
    pub fn share(&self, percent: usize) -> usize {
        self.heap.geometry().block_bytes / 100 * percent
    }

    /// A random number below `bound`, from xorshift.
    pub fn below(&mut self, bound: usize) -> usize {
        self.state ^= self.state << 13;
        self.state ^= self.state >> 17;
        self.state ^= self.state << 5;
        ((u64::from(self.state) * bound as u64) >> 32) as usize
    }

    /// Ends a step. A loop that does not allocate must call it, or would pass for a stall.
    pub fn lap(&mut self) {
        self.watch.lap(0);
    }

    /// Ends a step in which the program has written this many slots, with their barriers.
    pub fn lap_after_writing(&mut self, slots: usize) {
        self.watch.lap(16 * slots as u32);
    }

    pub fn alloc<T: Object>(&mut self, value: T) -> Result<Ref<T>, Error> {
        let object = self.m.alloc(value);
        self.lap();
        object
    }

    pub fn link(&mut self, number: usize) -> Result<Ref<Link>, Error> {
        self.alloc(Link { number: number as u32, next: None })
    }

    /// Filling it is the program's work, at half an instruction a byte.
    pub fn bytes(&mut self, len: usize) -> Result<Ref<Bytes>, Error> {
        let bytes = self.m.alloc(Array::new(len, 0));
        self.watch.lap(len as u32 / 2);
        bytes
    }

    pub fn table<T: 'static>(&mut self, len: usize) -> Result<Ref<Table<T>>, Error> {
        let table = self.m.alloc(Array::new(len, None));
        self.watch.lap(2 * len as u32);
        table
    }

    pub fn garbage(&mut self, bytes: usize) -> Result<(), Error> {
        (0..bytes / 64).try_for_each(|_| self.bytes(56).map(drop))
    }

    /// Short strings that take this many percent of the block.
    pub fn background(&mut self, percent: usize) -> Result<Ref<Table<Bytes>>, Error> {
        let count = self.share(percent) / STRING_BYTES;
        let strings = self.table(count)?;
        (0..count).try_for_each(|at| self.renew(&strings, at))?;
        Ok(strings)
    }

    fn renew(&mut self, strings: &Ref<Table<Bytes>>, at: usize) -> Result<(), Error> {
        let string = self.bytes(STRING_LEN)?;
        strings.get(&self.m).set_at(at, Some(string.get(&self.m)));
        Ok(())
    }

    /// Replaces one of them.
    pub fn renew_any(&mut self, strings: &Ref<Table<Bytes>>) -> Result<(), Error> {
        let at = self.below(strings.get(&self.m).len());
        self.renew(strings, at)
    }

    /// Offers the collector as long as the goal.
    pub fn idle(&mut self) -> bool {
        self.idle_for(GOAL.into())
    }

    pub fn idle_for(&mut self, instructions: u64) -> bool {
        let wants_more = self.m.idle(Duration::from_nanos(instructions));
        self.lap();
        wants_more
    }
}
