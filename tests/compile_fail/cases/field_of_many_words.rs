use g1gc::{Any, Ref, Trace};

#[derive(Trace)]
enum Either {
    Number(u32),
    Object(Ref<Any>),
}

#[derive(Trace)]
struct Tagged {
    pair: (bool, Ref<Any>),
}

fn main() {}
