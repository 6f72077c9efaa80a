//! The snapshot commands, on snapshots of a real heap.

use std::{
    io::Write,
    process::{Command, Stdio},
};

use g1gc::{Array, Config, Ref, Reference, Slot, Trace};
use serde_json::{Value, json};

#[derive(Trace)]
struct Link {
    next: Option<Ref<Link>>,
}

/// Two snapshots, between which a list grows from 3 links to 1000. A weak reference points into it,
/// and two roots share an array.
fn capture() -> Result<String, Box<dyn std::error::Error>> {
    let heap = g1gc_std::heap(&Config::new().max_heap(1 << 18))?;
    let (m, mut text) = (&mut heap.attach()?, String::new());
    let mut list = m.alloc(Link { next: None })?;
    let target = list.get(m).hold()?;
    let weak = m.alloc(Reference::weak(target))?;
    let shared = m.alloc(Array::new(20_000, 0u8))?;
    let sharer = m.alloc(Array::new(1, Slot::Null))?.get(m).root()?;
    sharer.get(m).set_at(0, shared.get(m).into());
    for more in [2, 997] {
        for _ in 0..more {
            list = m.alloc(Link { next: Some(list) })?;
        }
        m.snapshot(
            &[weak.named("weak"), list.named("the\nlist"), sharer.named("sharer")],
            &mut text,
        )?;
    }
    Ok(text)
}

/// Standard output, or else standard error.
fn g1gc(line: &str, input: &str) -> Result<String, String> {
    let mut command = Command::new(env!("CARGO_BIN_EXE_g1gc"));
    command.args(line.split(' ')).stdin(Stdio::piped()).stdout(Stdio::piped());
    let mut child = command.stderr(Stdio::piped()).spawn().unwrap();
    child.stdin.take().unwrap().write_all(input.as_bytes()).unwrap();
    let output = child.wait_with_output().unwrap();
    let text = |bytes| String::from_utf8(bytes).unwrap();
    if output.status.success() { Ok(text(output.stdout)) } else { Err(text(output.stderr)) }
}

fn answer(line: &str, input: &str) -> Value {
    serde_json::from_str(&g1gc(&format!("{line} --json"), input).unwrap()).unwrap()
}

#[test]
fn a_root_is_blamed_for_what_would_die_without_it() {
    let text = capture().unwrap();
    let on_a_console = text.replace('\n', "\r\nready\r\n[12:00:01] \x1b[32m");
    for text in [text.replace(' ', "\u{a0}"), text, on_a_console] {
        let retainers = answer("retainers", &text);
        assert_eq!(
            retainers["roots"][0],
            json!({"name": "the list", "objects": 1000, "bytes": 8000})
        );
        assert_eq!(retainers["types"][0]["name"], "Array<u8>");
        assert_eq!([0, 1, 2].map(|row| &retainers["objects"][row]["bytes"]), [20_008, 8000, 32]);
        let growth = json!([{"name": "the list", "objects": 997, "bytes": 7976}]);
        assert_eq!(answer("growth", &text)["roots"], growth);
    }
}

#[test]
fn a_path_leads_from_a_named_root_and_through_no_weak_reference() {
    let text = capture().unwrap();
    let paths = answer("why - Link", &text);
    assert_eq!(paths["roots"].as_array().map(Vec::len), Some(1));
    assert_eq!(
        (&paths["roots"][0]["root"], &paths["roots"][0]["objects"]),
        (&json!("the list"), &json!(1000))
    );
    let path = &answer("why - Array<u8>", &text)["roots"][0]["path"];
    let drawn = g1gc(&format!("why - {}", path[1]["address"].as_str().unwrap()), &text).unwrap();
    assert!(
        drawn.starts_with("sharer holds 1 object.") && drawn.contains("slot 0: Array<u8>"),
        "{drawn}"
    );
}

#[test]
fn damage_gets_a_message_and_no_answer() {
    let text = capture().unwrap();
    let line = text.lines().find(|line| line.starts_with("g1s object")).unwrap();
    let cases = [
        ("retainers", text[..text.len() - 20].to_owned(), "cut off"),
        ("retainers", text.replacen(line, "", 1), "lines are lost"),
        ("retainers", text.replacen(line, "g1s object zz", 1), "no hexadecimal number"),
        ("retainers", text.replace("snapshot 1", "snapshot 2"), "newer g1gc"),
        ("retainers", "g1gc log 1\n".into(), "has no line"),
        ("why - Nothing", text.clone(), "no live object"),
        ("growth", text[text.rfind("g1gc snapshot").unwrap()..].to_owned(), "two snapshots"),
    ];
    for (line, input, cause) in cases {
        let error = g1gc(line, &input).unwrap_err();
        assert!(error.contains(cause), "{error}");
    }
}
