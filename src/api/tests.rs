//! Corrupts a heap on purpose, to show that the verifier notices, and stages what only a rare race
//! leaves behind. Safe code cannot, so these tests reach below the API.

use crate::{
    Array, Collection, Config, Corruption, Fault, Heap, Mutator, Phase, Ref, Slot,
    event::Role,
    heap::{
        Memory,
        addr::{Addr, Span, WORD},
        holes::MIN_HOLE,
        locals::Permit,
        object::Header,
        regions::Flags,
        shape::ARRAY_PREFIX,
    },
    port::{Port, ThreadId},
    trace::plab::Plab,
};
use core::{mem::MaybeUninit, num::NonZeroUsize};
use std::{
    string::{String, ToString},
    vec,
};

type Slots = Ref<Array<Slot>>;

/// `g1gc-std` is built on another copy of this crate, so its ports do not fit here.
struct OneThread;

// SAFETY: each heap on it stays on the thread that made it.
unsafe impl Port for OneThread {
    fn now(&self) -> u64 {
        0
    }

    fn thread(&self) -> ThreadId {
        ThreadId(NonZeroUsize::MIN)
    }
}

/// A sound heap, with an object of each kind.
struct Victim {
    old: Slots,
    humongous: Slots,
    young: Slots,
    m: Mutator,
    heap: Heap,
}

impl Victim {
    fn new(config: Config) -> Self {
        let block = vec![MaybeUninit::uninit(); 64 << 10].leak();
        let heap = Heap::new(block, &OneThread, &config).unwrap();
        let mut m = heap.attach().unwrap();
        let [old, humongous] = [100, 1000].map(|len| m.alloc(Array::new(len, Slot::Null)).unwrap());
        m.collect(Collection::Full);
        let young = m.alloc(Array::new(2, Slot::Null)).unwrap();
        assert_eq!(m.verify(), Ok(()));
        Self { old, humongous, young, m, heap }
    }

    fn at(&self, object: &Slots) -> Addr {
        object.get(&self.m).addr()
    }

    fn memory(&self) -> &'static Memory {
        self.m.locals().memory
    }

    /// Writes the old object's first slot with no barrier, and gives its address.
    fn smuggle(&self, target: Addr) -> Addr {
        let slot = self.at(&self.old) + ARRAY_PREFIX;
        self.memory().words.store(slot, self.memory().words.reference(target));
        slot
    }
}

/// `corrupt` gives the address that the verifier must name.
#[track_caller]
fn assert_noticed(fault: Fault, corrupt: impl FnOnce(&mut Victim) -> Addr) {
    let mut victim = Victim::new(Config::new().classic_g1(true));
    let Addr(at) = corrupt(&mut victim);
    assert_eq!(victim.m.verify(), Err(Corruption { fault, at }));
}

#[test]
fn an_old_region_that_a_worker_left_empty_is_allocated_in() {
    let block = vec![MaybeUninit::uninit(); 64 << 10].leak();
    let heap = Heap::new(block, &OneThread, &Config::new().max_new_size_percent(0)).unwrap();
    let mut m = heap.attach().unwrap();
    let (memory, mut plab) = (m.locals().memory, Plab::default());
    let empty = plab.refill(memory, Role::Old, u32::MAX).unwrap();
    plab.close(memory);

    let object = m.alloc(Array::new(4, 0u32)).unwrap();
    assert_eq!(memory.regions.containing(object.get(&m).addr()), empty);
    assert_eq!(m.verify(), Ok(()));
}

#[test]
fn a_slot_that_points_to_no_object() {
    assert_noticed(Fault::Dangling, |v| v.smuggle(v.at(&v.old) + 2 * WORD));
    assert_noticed(Fault::Dangling, |v| v.smuggle(v.at(&v.young) + 512));
    assert_noticed(Fault::Dangling, |v| v.smuggle(v.at(&v.humongous) + 3000));
    assert_noticed(Fault::Dangling, |v| v.smuggle(v.at(&v.young) + (16 << 10)));
    assert_noticed(Fault::Dangling, |v| v.smuggle(Addr(1 << 30)));
}

#[test]
fn a_root_that_points_to_no_object() {
    assert_noticed(Fault::Dangling, |v| {
        let root = v.old.get(&v.m).root().unwrap();
        root.cell.set(v.memory().words.reference(v.at(&v.old) + WORD));
        core::mem::forget(root);
        Addr::NULL
    });
}

#[test]
fn a_broken_header_or_length() {
    let overwrite = |offset: u32, word: fn(Header) -> u32| {
        assert_noticed(Fault::Header, |v| {
            let (words, at) = (v.memory().words, v.at(&v.old));
            words.write(at + offset, word(words.header(at)));
            at
        });
    };
    overwrite(0, |_| Header::forwarding(Addr(4096)).0);
    overwrite(0, |header| header.with_failed_evacuation().0);
    overwrite(WORD, |_| 101);
}

#[test]
fn a_store_of_a_young_object_with_no_barrier() {
    assert_noticed(Fault::Card, |v| v.smuggle(v.at(&v.young)));
}

#[test]
fn a_store_into_a_tracked_region_with_no_barrier() {
    assert_noticed(Fault::RememberedSet, |v| v.smuggle(v.at(&v.humongous)));
}

#[test]
fn a_mark_outside_a_cycle() {
    assert_noticed(Fault::Mark, |v| {
        v.memory().mark(v.at(&v.old));
        v.at(&v.old)
    });
}

#[test]
fn a_live_object_that_marking_missed() {
    assert_noticed(Fault::Mark, |v| {
        v.m.collect(Collection::Full);
        let hidden = v.at(&v.young);
        v.young.set(v.old.get(&v.m));
        v.m.collect(Collection::StartMarking);
        while v.heap.stats().phase != Phase::Sweep {
            v.m.step();
        }
        v.smuggle(hidden)
    });
}

#[test]
fn a_region_table_that_does_not_add_up() {
    assert_noticed(Fault::Accounting, |v| {
        let regions = &v.memory().regions;
        regions.add_flags(regions.containing(v.at(&v.old)), Flags::COLLECT);
        v.at(&v.old)
    });
    assert_noticed(Fault::Accounting, |v| {
        // An eden region that eden has not heard of.
        v.memory().pool.take(v.memory(), Role::Eden);
        Addr::NULL
    });
}

#[test]
fn an_offset_table_that_leads_into_an_object() {
    assert_noticed(Fault::Accounting, |v| {
        let at = v.at(&v.old);
        v.memory().offsets.record(Span::new(at + 2 * WORD, 400));
        at
    });
}

#[test]
fn a_hole_that_holds_an_object() {
    assert_noticed(Fault::FreeSpace, |v| {
        // Its link lands in the first slot, and is null.
        let at = v.at(&v.old);
        v.m.locals().holes.add(v.memory().words, Span::new(at, MIN_HOLE));
        at
    });
}

#[test]
fn a_settled_root_whose_object_may_move() {
    assert_noticed(Fault::SettledRoot, |v| {
        v.memory()
            .roots
            .settle(&mut |roots| crate::heap::stack::Run { passed: roots.len(), is_spent: false });
        Addr::NULL
    });
}

#[test]
fn the_option_makes_the_next_pause_panic() {
    let mut victim = Victim::new(Config::new().classic_g1(true).verify());
    let slot = victim.smuggle(victim.at(&victim.young));
    let pause = core::panic::AssertUnwindSafe(|| victim.m.collect(Collection::Young));
    let message = std::panic::catch_unwind(pause).unwrap_err().downcast::<String>();
    assert_eq!(*message.unwrap(), Corruption { fault: Fault::Card, at: slot.0 }.to_string());
}

#[test]
fn the_room_is_never_more_than_the_heap() {
    for is_classic in [false, true] {
        let Victim { mut m, heap, .. } = Victim::new(Config::new().classic_g1(is_classic));
        for _ in 0..20 {
            let kept = [(); 40].map(|()| m.alloc(Array::new(100, Slot::Null)).unwrap());
            m.collect(Collection::Full);
            drop(kept);
            m.collect(Collection::Full);
            let room = m.locals().memory.pool.room() as usize;
            assert!(room <= heap.geometry().capacity_bytes, "{room} bytes, classic: {is_classic}");
        }
    }
}

#[test]
fn a_permit_ends_with_its_bytes_however_much_room_there_is() {
    const BYTES: u32 = 400;
    let block = vec![MaybeUninit::uninit(); 64 << 10].leak();
    let heap = Heap::new(block, &OneThread, &Config::new().max_new_size_percent(0)).unwrap();
    let m = heap.attach().unwrap();
    let (locals, memory) = (m.locals(), m.locals().memory);
    memory.pool.add_hole(memory, memory.pool.take_old(memory, 4 * BYTES, 0).unwrap());
    locals.tlab.reopen();
    assert!(locals.give_permit(Permit { most_bytes: BYTES, least_room: 0, bytes_left: 2 * BYTES }));
    assert_eq!([(); 3].map(|()| locals.allocate(BYTES).is_some()), [true, true, false]);
}
