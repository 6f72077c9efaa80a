//! Corrupts a heap on purpose, to show that the verifier notices, and stages what only a rare race
//! leaves behind. Safe code cannot, so these tests reach below the API.

use crate::{
    Array, Collection, Config, Corruption, Fault, Heap, Mutator, Phase, Plan, Ref, Slot,
    event::Role,
    heap::{
        Memory,
        addr::{Addr, Span, WORD},
        object::Header,
        regions::Flags,
        shape::ARRAY_PREFIX,
    },
    port::{Port, ThreadId},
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
    assert_noticed_in(Plan::CLASSIC, fault, corrupt);
}

#[track_caller]
fn assert_noticed_in(plan: Plan, fault: Fault, corrupt: impl FnOnce(&mut Victim) -> Addr) {
    let mut victim = Victim::new(Config::new().plan(plan));
    let Addr(at) = corrupt(&mut victim);
    let found = victim.m.verify().map_err(|found| (found.fault, found.at));
    assert_eq!(found, Err((fault, at)), "{plan:?}");
}

#[test]
fn a_slot_that_points_to_no_object() {
    let targets: [fn(&Victim) -> Addr; 5] = [
        |v| v.at(&v.old) + 2 * WORD,
        |v| v.at(&v.young) + 512,
        |v| v.at(&v.humongous) + 3000,
        |v| v.at(&v.young) + (16 << 10),
        |_| Addr(1 << 30),
    ];
    for (plan, target) in Plan::ALL.into_iter().flat_map(|plan| targets.map(|it| (plan, it))) {
        assert_noticed_in(plan, Fault::Dangling, |v| v.smuggle(target(v)));
    }
}

#[test]
fn a_root_that_points_to_no_object() {
    for plan in Plan::ALL {
        assert_noticed_in(plan, Fault::Dangling, |v| {
            let root = v.old.get(&v.m).root().unwrap();
            root.cell.set(v.memory().words.reference(v.at(&v.old) + WORD));
            core::mem::forget(root);
            Addr::NULL
        });
    }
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
    for plan in Plan::ALL {
        assert_noticed_in(plan, Fault::Mark, |v| {
            v.memory().mark(v.at(&v.old), &mut 0);
            v.at(&v.old)
        });
    }
}

#[test]
fn a_live_object_that_marking_missed() {
    for plan in Plan::ALL {
        assert_noticed_in(plan, Fault::Mark, |v| {
            v.m.collect(Collection::Full);
            let hidden = v.at(&v.young);
            v.young.set(v.old.get(&v.m));
            v.m.collect(Collection::StartMarking);
            while !matches!(v.heap.stats().phase, Phase::Reclaim | Phase::Sweep) {
                v.m.step();
            }
            v.smuggle(hidden)
        });
    }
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
    assert_noticed_in(Plan::SWEEP, Fault::FreeSpace, |v| {
        // The hole lies inside an array of numbers, so that listing it breaks nothing else.
        let numbers = v.m.alloc(Array::new(20, 0u32)).unwrap();
        let at = numbers.get(&v.m).addr() + 4 * WORD;
        v.memory().space.add(v.memory().words, Span::new(at, 4 * WORD));
        at
    });
}

#[test]
fn a_settled_root_whose_object_may_move() {
    assert_noticed(Fault::SettledRoot, |v| {
        v.memory().roots.settle(&mut |roots| roots.len());
        Addr::NULL
    });
}

#[test]
fn the_option_makes_the_next_pause_panic() {
    let mut victim = Victim::new(Config::new().classic_g1(true).verify());
    let slot = victim.smuggle(victim.at(&victim.young));
    let pause = core::panic::AssertUnwindSafe(|| victim.m.collect(Collection::Young));
    let message = std::panic::catch_unwind(pause).unwrap_err().downcast::<String>();
    let (old, fault) = (victim.at(&victim.old), Fault::Card);
    let (words, index) = (victim.memory().words, 0);
    let (address, type_name) = (words.ptr(old).addr(), words.header(old).shape().name());
    let holder = Some(crate::Holder::Slot { address, type_name, index });
    assert_eq!(*message.unwrap(), Corruption { fault, at: slot.0, holder }.to_string());
}
