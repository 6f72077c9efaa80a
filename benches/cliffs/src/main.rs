//! Inputs on which collectors tend to stall, thrash or give up, as RV32 firmware.
//!
//! It reads `CASE SCALE [OPTION..]`, and prints a line of JSON. The scale multiplies both the
//! case's data and its block. A case panics if its own result is wrong.

#![no_std]
#![no_main]

mod application;
mod clock;
mod containers;
mod habits;
mod leak;
mod references;
mod rig;
mod roots;
mod space;
mod watch;

use core::{mem::MaybeUninit, time::Duration};
use g1gc::{Config, Error, Heap, Options};
use g1gc_boards::{host, println};
use rig::{GOAL, Rig};
use watch::Timing;

const KIB: usize = 1024;

struct Case {
    name: &'static str,
    kib: usize,
    configure: fn(Config) -> Config,
    run: fn(&mut Rig<'_>) -> Result<(), Error>,
}

const fn case(name: &'static str, run: fn(&mut Rig<'_>) -> Result<(), Error>) -> Case {
    Case { name, kib: 128, configure: |config| config, run }
}

fn spaced(config: Config) -> Config {
    config.pause_interval(Duration::from_nanos(4 * u64::from(GOAL)))
}

fn hurried(config: Config) -> Config {
    config.pause_goal(Duration::from_nanos(2000))
}

/// The largest object grows with the block, as the case's buffers do.
fn announced(config: Config) -> Config {
    let scale = config.max_heap_bytes().map_or(1, |bytes| bytes / (192 * KIB));
    config.largest_object(8 + habits::RECORD_BYTES * scale)
}

static CASES: &[Case] = &[
    case("recursion", roots::recursion),
    case("held-roots", roots::held),
    case("new-array", |rig| space::filled_array(rig, space::Filling::New)),
    case("fill", |rig| space::filled_array(rig, space::Filling::Fill)),
    case("set-at", |rig| space::filled_array(rig, space::Filling::SetAt)),
    case("list", space::list),
    case("pins", space::pins),
    case("hashes", space::hashes),
    Case { kib: 1024, configure: |config| config.min_heap(0), ..case("burst", space::burst) },
    Case { kib: 1024, ..case("large-arrays", space::large_arrays) },
    case("leak", space::leak),
    case("plain", |rig| habits::plain(rig, 40)),
    case("crowded", |rig| habits::plain(rig, 60)),
    Case { kib: 8, ..case("tiny", |rig| habits::plain(rig, 40)) },
    Case { kib: 12, ..case("little", |rig| habits::plain(rig, 40)) },
    Case { configure: hurried, ..case("hurried", habits::hurried) },
    case("refused", habits::refused),
    Case { kib: 256, ..case("dropped", habits::dropped) },
    Case { kib: 192, ..case("connections", |rig| habits::connections(rig, false)) },
    Case {
        kib: 192,
        configure: announced,
        ..case("announced", |rig| habits::connections(rig, true))
    },
    case("doubling", habits::doubling),
    case("pages", habits::pages),
    case("middling", habits::middling),
    Case { kib: 80, ..case("replies", habits::replies) },
    case("sleeping", |rig| habits::sleeping(rig, 65, 50_000)),
    case("napping", |rig| habits::sleeping(rig, 40, 10_000)),
    case("ticks", habits::ticks),
    case("vector", containers::vector),
    case("map", containers::map),
    case("interning", containers::interning),
    case("bytes", containers::bytes),
    case("planted-leak", leak::planted),
    case("finalizers", references::finalizers),
    case("ephemerons", |rig| references::ephemerons(rig, false)),
    case("dead-keys", |rig| references::ephemerons(rig, true)),
    case("weak", references::weak),
    case("soft", references::soft),
    Case { configure: spaced, ..case("interval", space::steady) },
    Case { configure: |config| clock::jump_at(1, config), ..case("jump-1", space::steady) },
    Case { configure: |config| clock::jump_at(2, config), ..case("jump-2", space::steady) },
    Case { configure: |config| clock::jump_at(5, config), ..case("jump-5", space::steady) },
    Case { configure: |config| clock::jump_at(7, config), ..case("jump-7", space::steady) },
];

g1gc_boards::entry!(main);

fn main() -> u8 {
    let mut buffer = [MaybeUninit::uninit(); 512];
    let line = host::command_line(&mut buffer).expect("a command line");
    let mut words = line.arguments.splitn(3, ' ');
    let name = words.next();
    let case = CASES.iter().find(|case| Some(case.name) == name).expect("the name of a case");
    let scale: usize = words.next().and_then(|word| word.parse().ok()).expect("a scale");
    let options = Options::parse(words.next().unwrap_or("")).expect("options");

    let config = options.config().max_heap(case.kib * KIB * scale);
    let config = (case.configure)(config.pause_goal(Duration::from_nanos(GOAL.into())));
    let ram = g1gc_boards::spare_ram().expect("nothing else takes it");
    let heap = &Heap::new(ram, &clock::JumpyPort, &config).expect("a heap");
    let mut rig = Rig::new(heap, scale);
    (case.run)(&mut rig).unwrap_or_else(|error| panic!("{error}"));

    let Timing { total, longest, over_goal } = rig.finish();
    let full = heap.stats().full - rig.excused;
    println!(r#"{{"total":{total},"longest":{longest},"over_goal":{over_goal},"full":{full}}}"#);
    0
}
