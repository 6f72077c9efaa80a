//! Programs in, text out, with a collection at every allocation.

use g1gc::Config;
use tally::{Error, Machine};

const SMALL: Config = Config::new().max_heap(32 * 1024);

/// What the programs print, and how each ends.
fn run(config: &Config, programs: &[&str]) -> (String, Vec<Result<(), Error>>) {
    let heap = g1gc_std::heap(config).unwrap();
    let (m, mut out) = (&mut heap.attach().unwrap(), String::new());
    let mut machine = Machine::new(m, &mut out).unwrap();
    let outcomes = programs.iter().map(|program| machine.run(m, program)).collect();
    m.verify().unwrap();
    (out, outcomes)
}

#[test]
fn words_do_what_the_guide_says() {
    for (program, output) in [
        ("1 2.5 + print", "3.5\n"),
        ("'a 'é + print", "aé\n"),
        ("1 2 drop dup + print", "2\n"),
        ("[ 1 [ 2 ] x ] print", "[ 1 [..] x ]\n"),
        ("list dup append print", "[ [..] ]\n"),
        ("1 'x def 2 'x def x print", "2\n"),
        ("[ 'a append ] 'more def list [ more ] 3 times print", "[ a a a ]\n"),
    ] {
        assert_eq!(run(&SMALL.stress(), &[program]), (output.into(), vec![Ok(())]), "{program}");
    }
}

#[test]
fn a_wrong_program_is_refused_and_the_next_one_runs() {
    for (program, complaint) in [
        ("]", "a ] has no ["),
        ("[ [ ]", "a [ has no ]"),
        ("frob", "unknown word"),
        ("drop", "the stack is empty"),
        ("1 'a +", "+ takes two numbers or two texts"),
        ("1 1 append", "append takes a list and a value"),
        ("1 1 def", "def takes a value and a text"),
        ("1 1 times", "times takes a list and a number"),
        ("[ f ] 'f def f", "calls nest too deeply"),
    ] {
        let expected = ("1\n".into(), vec![Err(Error::Program(complaint)), Ok(())]);
        assert_eq!(run(&SMALL.stress(), &[program, "1 print"]), expected, "{program}");
    }
}

#[test]
fn the_room_comes_back_after_running_out() {
    let programs = ["7 'x def list [ 1 append ] 1e6 times", "list [ 1 append ] 500 times x print"];
    let full = Err(Error::Heap(g1gc::Error::OutOfMemory));
    assert_eq!(run(&SMALL, &programs), ("7\n".into(), vec![full, Ok(())]));
}
