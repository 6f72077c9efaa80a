use g1gc::{Any, Ref, Trace};

#[derive(Trace)]
struct Tagged {
    pair: (bool, Ref<Any>),
    number: Option<u32>,
}

fn main() {}
