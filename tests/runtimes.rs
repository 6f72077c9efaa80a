//! What the `raw` module has for a runtime with layouts of its own: offered roots, shrinking and weak
//! tables.

use g1gc::{
    Collection, Config, Heap, Holder, Int, Mutator, Plan, Value,
    raw::{self, Parts, RootSource, Tail, Type},
};
use g1gc_std::StdPort;
use std::{
    sync::{
        LazyLock,
        atomic::{AtomicU32, Ordering::SeqCst},
    },
    time::Duration,
};

static LIST: LazyLock<Type> = LazyLock::new(|| Type::new("list", 4, 0, Tail::Slots).unwrap());
static TEXT: LazyLock<Type> = LazyLock::new(|| Type::new("text", 4, 0, Tail::Bytes).unwrap());
static TABLE: LazyLock<Type> = LazyLock::new(|| Type::new("table", 0, 0, Tail::WeakSlots).unwrap());

const REGISTERS: usize = 24;
/// The register of the weak table.
const WEAK: usize = REGISTERS - 1;

#[derive(Default)]
struct Registers([AtomicU32; REGISTERS]);

// SAFETY: it always shows the same two runs, which hold only what `raw::word` has given.
unsafe impl RootSource for Registers {
    fn visit(&self, show: &mut dyn FnMut(*mut [u32])) {
        for run in [&self.0[..5], &self.0[5..]] {
            show(std::ptr::slice_from_raw_parts_mut(run.as_ptr().cast_mut().cast(), run.len()));
        }
    }
}

struct Machine {
    m: Mutator,
    registers: &'static Registers,
    heap: Heap,
}

impl Machine {
    fn new(config: Config) -> Self {
        let heap = Heap::new(g1gc_std::block(96 << 10).unwrap(), &StdPort, &config).unwrap();
        let (m, registers) = (heap.attach().unwrap(), &*Box::leak(Box::<Registers>::default()));
        raw::offer_roots(&m, Some(registers));
        Self { m, registers, heap }
    }

    fn get(&self, register: usize) -> Value<'_> {
        // SAFETY: the registers are offered.
        unsafe { raw::value(&self.m, self.registers.0[register].load(SeqCst)) }
    }

    fn set(&self, register: usize, value: Value<'_>) {
        self.registers.0[register].store(raw::word(&self.m, value), SeqCst);
    }

    fn parts(&self, register: usize) -> Parts<'_> {
        parts(self.get(register)).unwrap()
    }

    /// Puts a new object in a register, with `name` for its data if it has any.
    fn make(&mut self, register: usize, of: &'static Type, len: usize, name: u32) {
        let address = raw::address(of.alloc(&mut self.m, len).unwrap());
        // SAFETY: it has just been made.
        self.set(register, unsafe { raw::object(&self.m, address) }.into());
        if of.tail() != Tail::WeakSlots {
            // SAFETY: these types have four bytes of data.
            unsafe { self.parts(register).data().cast::<u32>().write(name) };
        }
    }

    #[must_use]
    fn shrink(&self, register: usize, len: usize) -> Option<()> {
        // SAFETY: there is no other mutator.
        unsafe { self.parts(register).shrink(len) }
    }

    fn finish_a_cycle(&mut self) {
        self.m.collect(Collection::StartMarking);
        let cycles = self.heap.stats().mark_cycles;
        while self.heap.stats().mark_cycles == cycles {
            if !self.m.step() {
                self.m.collect(Collection::Young);
            }
        }
    }
}

fn parts(value: Value<'_>) -> Option<Parts<'_>> {
    if let Value::Object(object) = value { Parts::of(object) } else { None }
}

fn name(value: Value<'_>) -> Option<u32> {
    // SAFETY: only lists and texts are asked, which have four bytes of data.
    parts(value).map(|parts| unsafe { parts.data().cast::<u32>().read() })
}

/// Objects of all sizes are made, linked, cut and weakly held, amid cycles that take many steps.
#[test]
fn random_operations_agree_with_a_model() {
    const ENTRIES: usize = 300;
    for (seed, plan) in (1..).zip(Plan::ALL) {
        let config = Config::new().plan(plan).pause_goal(Duration::from_micros(2));
        let mut it = Machine::new(config.concurrent_threads(seed as usize % 2).verify());
        let mut state: u32 = seed;
        let mut below = |limit: usize| {
            state = state.wrapping_mul(1_664_525).wrapping_add(1_013_904_223);
            (state >> 8) as usize % limit
        };
        it.make(WEAK, &TABLE, ENTRIES, 0);
        // For each register, its object's name and those of what its slots hold.
        let mut model: [(u32, Vec<Option<u32>>); WEAK] = Default::default();
        let (mut entries, mut cleared) = ([0; ENTRIES], 0);
        for step in 1..12_000 {
            let (register, other) = (below(WEAK), below(WEAK));
            let len = below(if step % 50 == 0 { 700 } else { 24 });
            // A text has no slots, so that little is reachable beyond the registers.
            let is_list = register % 2 == 0;
            it.make(register, if is_list { &LIST } else { &TEXT }, len, step);
            model[register] = (step, vec![None; if is_list { len } else { 0 }]);

            let (slots, text) = (model[other].1.len(), below(WEAK / 2) * 2 + 1);
            if slots > 0 {
                let index = below(slots);
                it.parts(other).store(index, it.get(text)).unwrap();
                model[other].1[index] = name(it.get(text));
            }
            if step % 3 == 0 {
                let (cut, len) =
                    if slots > 0 && step % 2 == 0 { (other, slots) } else { (register, len) };
                let len = below(len + 1);
                it.shrink(cut, len).unwrap();
                model[cut].1.truncate(len);
            }
            let (entry, table) = (below(ENTRIES), it.parts(WEAK));
            match name(table.load(entry).unwrap()) {
                Some(found) => assert_eq!(found, entries[entry], "{plan:?}"),
                None if entries[entry] == 0 => {}
                None => {
                    assert!(model.iter().all(|(held, _)| *held != entries[entry]), "{plan:?}");
                    cleared += 1;
                }
            }
            table.store(entry, it.get(register)).unwrap();
            entries[entry] = step;

            let held = parts(it.get(other)).map_or(Vec::new(), |parts| {
                Vec::from_iter((0..parts.slots()).map(|index| name(parts.load(index).unwrap())))
            });
            assert_eq!((name(it.get(other)).unwrap_or(0), held), model[other], "{plan:?}");
            match step % 1000 {
                0 => it.m.collect(Collection::Full),
                300 | 600 => it.m.collect(Collection::StartMarking),
                _ => {}
            }
        }
        assert!(cleared > 100 && it.heap.stats().mark_cycles > 0, "{plan:?}: {cleared} cleared");
    }
}

#[test]
fn a_cycle_clears_only_the_dead_entries_of_a_weak_table() {
    for plan in Plan::ALL {
        let mut it = Machine::new(Config::new().plan(plan).verify());
        it.make(WEAK, &TABLE, 3, 0);
        for register in 0..2 {
            it.make(register, &TEXT, 0, 7 + register as u32);
            it.parts(WEAK).store(register, it.get(register)).unwrap();
        }
        it.parts(WEAK).store(2, Value::Int(Int::new(9).unwrap())).unwrap();
        // Young pauses keep the entries, so they must be old.
        it.m.collect(Collection::Full);
        it.set(0, Value::Null);
        it.finish_a_cycle();
        let entry = |index| it.parts(WEAK).load(index).unwrap();
        assert!(matches!((entry(0), entry(2)), (Value::Null, Value::Int(_))), "{plan:?}");
        assert_eq!((name(entry(1)), it.heap.stats().full), (Some(8), 1), "{plan:?}");
    }
}

#[test]
fn the_newest_object_gives_its_room_back_at_once() {
    let mut it = Machine::new(Config::new().plan(Plan::COMPACT));
    it.make(0, &TEXT, 100, 1);
    it.shrink(0, 5).unwrap();
    it.make(1, &TEXT, 0, 2);
    let [first, second] = [0, 1].map(|register| it.parts(register).data().addr().get());
    assert_eq!((it.parts(0).bytes().len(), second - first), (5, 8 + 4 + 8));
}

#[test]
fn what_cannot_shrink_is_refused() {
    let mut it = Machine::new(Config::new());
    it.make(0, &LIST, 4, 1);
    it.make(WEAK, &TABLE, 4, 0);
    assert_eq!([it.shrink(0, 5), it.shrink(WEAK, 2), it.shrink(0, 4)], [None, None, Some(())]);
    let Value::Object(list) = it.get(0) else { panic!("no list") };
    list.identity_hash();
    assert_eq!(it.shrink(0, 2), None);
    assert!(Type::new("table", 0, 1, Tail::WeakSlots).is_none());
}

#[test]
fn the_verifier_names_an_offered_root() {
    let mut it = Machine::new(Config::new());
    it.make(0, &TEXT, 40, 1);
    it.registers.0[7].store(it.registers.0[0].load(SeqCst) + 16, SeqCst);
    assert_eq!(it.m.verify().unwrap_err().holder, Some(Holder::Offered(7)));
    it.set(7, Value::Null);
}

fn classic() -> Machine {
    Machine::new(Config::new().plan(Plan::CLASSIC).concurrent_threads(0).verify())
}

#[test]
fn a_young_pause_updates_a_weak_table_that_has_a_hash() {
    let mut it = classic();
    it.make(WEAK, &TABLE, 3, 0);
    it.make(0, &TEXT, 0, 7);
    it.parts(WEAK).store(0, it.get(0)).unwrap();
    let Value::Object(table) = it.get(WEAK) else { unreachable!() };
    table.identity_hash();
    it.m.collect(Collection::Young);
    assert_eq!(it.parts(WEAK).load(0).and_then(name), Some(7));
}

#[test]
fn the_marker_follows_no_slot_that_was_cut_off() {
    let mut it = classic();
    it.make(0, &LIST, 10, 1);
    it.m.collect(Collection::Full);
    it.make(1, &TEXT, 0, 7);
    it.parts(0).store(8, it.get(1)).unwrap();
    it.m.collect(Collection::StartMarking);
    it.shrink(0, 2).unwrap();
    it.m.collect(Collection::Young);
    while it.m.step() {}
    assert_eq!(it.m.verify(), Ok(()));
}

#[test]
fn a_humongous_array_that_is_cut_to_nothing_outlives_the_markers_span_of_it() {
    let mut it = classic();
    it.make(0, &LIST, 1500, 1);
    it.m.collect(Collection::StartMarking);
    it.shrink(0, 0).unwrap();
    it.set(0, Value::Null);
    it.m.collect(Collection::Young);
    it.make(1, &TEXT, 6000, 0);
    // SAFETY: the text has that many bytes. Read as slots, they would lead outside the heap.
    unsafe { it.parts(1).bytes().cast::<u8>().write_bytes(0x40, 6000) };
    while it.m.step() {}
    assert_eq!(it.m.verify(), Ok(()));
}
