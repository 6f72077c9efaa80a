use g1gc::{Any, Ref, Trace};

#[derive(Trace)]
struct Tagged {
    pair: (bool, Ref<Any>),
}

fn main() {}
