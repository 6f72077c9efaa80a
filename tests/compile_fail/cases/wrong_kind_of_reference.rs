use g1gc::{Gc, Ref, collections::Vector};

fn first(vector: &Ref<Vector<u32>>) -> u32 {
    vector.at(0)
}

fn count(vector: Ref<Vector<u32>>) -> usize {
    vector.len()
}

fn append(vector: Gc<'_, Vector<u32>>) {
    vector.push(1);
}

fn main() {}
