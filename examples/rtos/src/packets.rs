//! Buffers that an interrupt handler fills, and a task keeps as ordinary objects.

use crate::{
    sleep,
    store::{Bytes, is_run},
};
use core::{
    array,
    sync::atomic::{AtomicU32, Ordering::SeqCst},
    time::Duration,
};
use g1gc::{Array, BufferPool, Error, Mutator, Pinned, Ref, Root};
use g1gc_boards::println;

/// How often one arrives. It shares no factor with the other periods.
pub const PERIOD: Duration = Duration::from_micros(137);

const SIZE: usize = 32;
const BUFFERS: usize = 8;
const KEPT: usize = 64;

static POOL: BufferPool<BUFFERS> = BufferPool::new();
static FILLED: AtomicU32 = AtomicU32::new(0);
static REFUSED: AtomicU32 = AtomicU32::new(0);

/// A filled buffer on its way to a task.
pub type Packet = Pinned<Bytes>;

/// The handler's part: fills a buffer, and gives it to `send`. It never waits.
pub fn receive(send: impl FnOnce(Packet) -> Result<(), Packet>) {
    if !sleep::is_busy() {
        return;
    }
    let number = FILLED.load(SeqCst) as usize;
    let is_sent = POOL.take().is_some_and(|buffer| {
        buffer.write(0, &array::from_fn::<_, SIZE, _>(|index| (number + index) as u8));
        send(buffer).map_err(|unsent| POOL.put(unsent)).is_ok()
    });
    if is_sent { &FILLED } else { &REFUSED }.fetch_add(1, SeqCst);
}

/// The latest packets.
#[derive(Debug)]
pub struct History {
    ring: Root<Array<Option<Ref<Bytes>>>>,
    count: usize,
}

impl History {
    /// An empty one. It also fills the handler's pool.
    pub fn new(m: &mut Mutator) -> Result<Self, Error> {
        POOL.refill(m, SIZE, SIZE)?;
        Ok(Self { ring: m.alloc(Array::new(KEPT, None))?.get(m).root()?, count: 0 })
    }

    /// Keeps `packet`, after checking the one whose place it takes.
    pub fn add(&mut self, m: &mut Mutator, packet: Packet) -> Result<(), Error> {
        let (ring, index) = (self.ring.get(m), self.count % KEPT);
        if let Some(oldest) = self.count.checked_sub(KEPT) {
            assert!(ring.at(index).is_some_and(|old| is_run(old, oldest as u32, SIZE)));
        }
        ring.set_at(index, Some(packet.get(m)));
        drop(packet);
        self.count += 1;
        // Buffers that are allocated together pin few regions.
        if self.count.is_multiple_of(BUFFERS / 2) {
            POOL.refill(m, SIZE, SIZE)?;
        }
        Ok(())
    }
}

pub(crate) fn report() {
    let (filled, refused) = (FILLED.load(SeqCst), REFUSED.load(SeqCst));
    println!("interrupt: {filled} buffers filled, {refused} refused");
    assert!(filled as usize > 2 * KEPT, "too few packets to check");
}
