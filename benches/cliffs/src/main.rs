//! Inputs on which collectors tend to stall, thrash or give up, as RV32 firmware.
//!
//! It reads `CASE SCALE [OPTION..]`, and prints a line of JSON. The scale multiplies both the
//! case's data and its block. A case panics if its own result is wrong.

#![no_std]
#![no_main]

mod clock;
mod containers;
mod leak;
mod references;
mod rig;
mod roots;
mod space;
mod watch;

use core::{mem::MaybeUninit, time::Duration};
use g1gc::{Config, Error, Heap, Options, Stats};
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
    Case { configure: |config| config.overhead_limit(true), ..case("leak", space::leak) },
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
    let Stats { full, .. } = heap.stats();
    println!(r#"{{"total":{total},"longest":{longest},"over_goal":{over_goal},"full":{full}}}"#);
    0
}
