use g1gc::{Gc, Ref, Trace};

#[derive(Trace)]
struct Link {
    next: Option<Ref<Link>>,
}

#[derive(Trace)]
struct Number {
    value: u32,
}

fn forge(link: Gc<'_, Link>) {
    link.set(Number::VALUE, 4096);
}

fn main() {}
