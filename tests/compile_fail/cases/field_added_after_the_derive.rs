// The field's destructor would run, and could panic, while the new object has no header.
#[derive(g1gc::Trace)]
#[g1gc_test_macros::add_field]
struct Point {
    x: u32,
}

fn main() {}
