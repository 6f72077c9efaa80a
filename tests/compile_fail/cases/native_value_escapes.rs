use g1gc::{Mutator, Native, Ref};

fn past_its_loan(m: &Mutator, native: Ref<Native<u64>>) {
    let _ = native.get(m).with(|value| value);
}

fn across_a_collection(m: &mut Mutator, native: Ref<Native<u64>>) {
    let _ = native.get(m).with(|_| m.poll());
}

fn main() {}
