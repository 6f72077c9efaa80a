use g1gc::{Array, Collection, Mutator, Ref};

fn across_an_allocation(m: &mut Mutator, bytes: Ref<Array<u8>>) {
    let bare = bytes.get(m);
    let _ = m.alloc(Array::new(1, 0u8));
    bare.at(0);
}

fn across_a_poll(m: &mut Mutator, bytes: Ref<Array<u8>>) {
    let bare = bytes.get(m);
    m.poll();
    bare.at(0);
}

fn while_blocking(m: &mut Mutator, bytes: Ref<Array<u8>>) {
    let bare = bytes.get(m);
    m.blocking(|| bare.at(0));
}

fn off_the_value_stack(m: &mut Mutator) {
    let value = m.stack().pop();
    m.collect(Collection::Young);
    println!("{value:?}");
}

fn past_its_mutator(m: Mutator, bytes: Ref<Array<u8>>) {
    let bare = bytes.get(&m);
    drop(m);
    bare.at(0);
}

fn main() {}
