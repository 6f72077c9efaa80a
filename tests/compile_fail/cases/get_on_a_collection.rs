use g1gc::{
    Mutator, Ref,
    collections::{Map, Vector},
};

fn from_map(m: &Mutator, map: &Ref<Map<u32, u32>>) -> Option<u32> {
    map.get(m).get(&1)
}

fn from_vector(m: &Mutator, vector: &Ref<Vector<u32>>) {
    vector.get(m).get(0usize);
}

fn main() {}
