use g1gc::{Any, Gc, Trace};

#[derive(Trace)]
struct Holder<'m> {
    bare: Gc<'m, Any>,
}

fn main() {}
