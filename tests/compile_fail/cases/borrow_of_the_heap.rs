use g1gc::{Gc, Ref, Trace};

#[derive(Trace)]
struct Link {
    next: Option<Ref<Link>>,
}

fn without_a_barrier(link: Gc<'_, Link>) {
    let _: &mut Link = &mut *link;
}

fn through_a_root(link: Ref<Link>) {
    let _: &Link = &*link;
}

fn main() {}
