use g1gc::Trace;

/// It takes no bytes in Rust, and four in the heap.
#[derive(Trace)]
enum Unit {
    Only,
}

type Half = [[[Unit; 512]; 512]; 512];

#[derive(Trace)]
struct Huge(Half, Half, Half);

const _: g1gc::Field<Huge, Half> = Huge::_2;

fn main() {}
