//! Programs in, text out, in the block that a board has.

use g1gc::{Config, Stats};
use std::{fs, process::Command, time::Duration};

const BOARD: Config = Config::new().max_heap(128 << 10);

/// What the program printed, then `!` and the error if there is one.
fn run_in(config: &Config, file: impl AsRef<[u8]>) -> (String, Stats) {
    let heap = g1gc_std::heap(config).unwrap();
    let mut m = heap.attach().unwrap();
    let mut out = String::new();
    if let Err(error) = g1gc_scheme::run(&mut m, file.as_ref(), &mut out) {
        out += &format!("!{error}");
    }
    m.verify().unwrap();
    (out, heap.stats())
}

fn run(file: impl AsRef<[u8]>) -> String {
    run_in(&BOARD, file).0
}

/// The lines of a file of cases are `PROGRAM ==> OUTPUT`.
fn cases(file: &str) -> impl Iterator<Item = (&str, &str)> {
    let lines = file.lines().filter(|line| !line.is_empty());
    lines.map(|line| line.split_once(" ==> ").expect(line))
}

#[test]
fn the_samples_print_what_they_should() {
    let hurried = BOARD.pause_goal(Duration::from_micros(50)).initiating_occupancy_percent(0);
    for name in ["lists", "closures", "vectors"] {
        let read = |extension| fs::read_to_string(format!("programs/{name}.{extension}")).unwrap();
        for config in [hurried, hurried.classic_g1(true), hurried.max_new_size_percent(0)] {
            let (output, stats) = run_in(&config, read("scm"));
            assert_eq!(output, read("out"), "{config:?}");
            assert!(stats.pauses.count > 0, "{name} never collected with {config:?}");
        }
    }
}

#[test]
fn expressions_have_their_values_also_under_stress() {
    for (expression, value) in cases(include_str!("values.txt")) {
        let program = format!("(write {expression})");
        assert_eq!(run(&program), value, "{expression}");
        assert_eq!(run_in(&BOARD.stress(), &program).0, value, "under stress: {expression}");
    }
}

#[test]
fn errors_name_their_cause_also_under_stress() {
    for (program, message) in cases(include_str!("errors.txt")) {
        for config in [BOARD, BOARD.stress()] {
            assert_eq!(run_in(&config, program).0, format!("!1: {message}"), "{program}");
        }
    }
}

#[test]
fn an_error_gives_its_line_and_keeps_earlier_output() {
    assert_eq!(run("(display 1)\n\n(car\n 2)(display 3)"), "1!3: car: not a pair: 2");
    assert!(run("1\n(list\n (list 2\n\n").starts_with("!3: syntax error: the file ends"));
}

/// Not in `values.txt`: finding that there is a cycle takes too long under stress on a board.
#[test]
fn cycles_are_compared_and_printed_also_under_stress() {
    let program =
        "(define (ring . items) (set-cdr! (list-tail items (- (length items) 1)) items) items)
        (define v (vector 1 2)) (vector-set! v 1 v) (define shared '(s))
        (write (list (ring 1 2) (cons 0 (ring 3)) v v shared shared))
        (display (list (equal? (ring 1 2) (ring 1 2 1 2)) (equal? (ring 1) (ring 1 1 2))))";
    for config in [BOARD, BOARD.stress()] {
        let expected = "(#0=(1 2 . #0#) (0 . #1=(3 . #1#)) #2=#(1 #2#) #2# (s) (s))(#t #f)";
        assert_eq!(run_in(&config, program).0, expected);
    }
}

#[test]
fn the_host_gives_a_program_its_input_and_files() {
    let directory = env!("CARGO_TARGET_TMPDIR");
    let program = r#"(call-with-output-file "copy" (lambda (port) (write (read) port)))
        (write (list (read-char) (peek-char) (read-line) (call-with-input-file "copy" read)))
        (delete-file "copy") (write (list (file-exists? "copy") (> (current-second) 0))) (read)"#;
    fs::write(format!("{directory}/ports.scm"), program).unwrap();
    fs::write(format!("{directory}/input"), "#;0 (1.5 #\\a) é\n(").unwrap();
    let input = fs::File::open(format!("{directory}/input")).unwrap();
    let mut scheme = Command::new(env!("CARGO_BIN_EXE_scheme"));
    let output = scheme.current_dir(directory).arg("ports.scm").stdin(input).output().unwrap();
    assert_eq!(str::from_utf8(&output.stdout), Ok(r#"(#\space #\é "é" (1.5 #\a))(#f #t)"#));
    assert!(output.stderr.starts_with(b"ports.scm:3: in line 2 of the input: the file ends"));
}

#[test]
fn files_that_a_program_leaves_open_are_written_out() {
    let directory = env!("CARGO_TARGET_TMPDIR");
    // One file is closed after its port is collected, and the other as the heap ends.
    let program = r#"(write 'early (open-output-file "lost"))
        (define port (open-output-file "kept")) (write 'late port)
        (write (call-with-input-file "lost" read))"#;
    fs::write(format!("{directory}/unclosed.scm"), program).unwrap();
    let mut scheme = Command::new(env!("CARGO_BIN_EXE_scheme"));
    scheme.current_dir(directory).args(["--stress", "-Xmx128k", "unclosed.scm"]);
    assert_eq!(str::from_utf8(&scheme.output().unwrap().stdout), Ok("early"));
    assert_eq!(fs::read_to_string(format!("{directory}/kept")).unwrap(), "late");
}

#[test]
fn tail_calls_take_no_room() {
    let program = "(define (go n) (cond ((= n 0) 'done) (else (and #t (or #f (when #t
        (case 1 ((1) (let* () (apply go (list (- n 1)))))))))))) (display (go 1500))";
    assert_eq!(run_in(&BOARD.max_heap(48 << 10), program).0, "done");
}

#[test]
fn endless_recursion_is_named_and_leaves_the_heap_usable() {
    let heap = g1gc_std::heap(&BOARD).unwrap();
    let (mut m, mut out) = (heap.attach().unwrap(), String::new());
    let error = g1gc_scheme::run(&mut m, b"(define (f) (+ 1 (f))) (f)", &mut out).unwrap_err();
    assert!(error.is_out_of_memory() && error.to_string().contains("endless recursion"), "{error}");
    g1gc_scheme::run(&mut m, b"(display (length (make-list 1000)))", &mut out).unwrap();
    assert_eq!(out, "1000");
}

#[test]
fn endless_data_is_not_blamed_on_recursion() {
    let output = run("(define (f x) (f (cons x x))) (f 1)");
    let causes = [g1gc::Error::OutOfMemory, g1gc::Error::OverheadLimit];
    assert!(causes.iter().any(|cause| output == format!("!1: {cause}")), "{output}");
}

#[test]
fn nesting_is_limited_by_the_heap_alone() {
    let nest = |open: &str, depth| open.repeat(depth) + &")".repeat(depth);
    let check = move || {
        let roomy = BOARD.max_heap(8 << 20);
        let data = nest("(", 5000);
        let program = format!("(display (equal? '{data} '{data})) (display '{data})");
        assert_eq!(run_in(&roomy, program).0, format!("#t{data}"));
        assert_eq!(run_in(&roomy, format!("(display {})", nest("(+ 1", 5000))).0, "5000");
        assert_eq!(run_in(&roomy, format!("(+ '{data})")).0, "!1: +: not a number: ((((...))))");
        assert!(run(nest("(", 100_000)).contains("out of memory"));
    };
    // Far too small for a native frame at each level.
    std::thread::Builder::new().stack_size(128 << 10).spawn(check).unwrap().join().unwrap();
}

#[test]
fn symbols_that_nothing_mentions_are_collected() {
    // Three thousand symbols with their entries are twice the block.
    let program = "(define kept 1) (define held (string->symbol \"s7\"))
        (do ((n 0 (+ n 1))) ((= n 3000)) (string->symbol (string-append \"s\" (number->string n))))
        (display (list kept (eq? held 's7)))";
    assert_eq!(run(program), "(1 #t)");
}

#[test]
fn files_read_the_same_however_they_are_saved() {
    let program = "; é\n(display \"ä\n😀\")\n(car 1)";
    let expected = "ä\n😀!4: car: not a pair: 1";
    for ending in ["\n", "\r\n", "\r"] {
        let plain = program.replace('\n', ending);
        let marked = format!("\u{feff}{plain}");
        let utf16 = |order: fn(u16) -> [u8; 2]| marked.encode_utf16().flat_map(order).collect();
        let files: [Vec<u8>; 4] =
            [utf16(u16::to_le_bytes), utf16(u16::to_be_bytes), marked.into(), plain.into()];
        files.iter().for_each(|file| assert_eq!(run(file), expected));
    }
    for file in [&b"1\n; caf\xe9\n"[..], b"1\n(\0)\0", b"\xff\xfe1\0\n\0x"] {
        assert!(run(file).starts_with("!2: syntax error: this is not text"));
    }
}
