use g1gc::{Array, Mutator, Ref};

// Any thread may run its finalizer.
fn native(m: &mut Mutator) {
    let _ = m.alloc_native(std::rc::Rc::new(0));
}

// That thread would not stop for a pause.
fn cells(m: &Mutator, bytes: Ref<Array<u8>>) {
    fn send(_: impl Send) {}
    send(bytes.get(m).cells());
}

fn main() {}
