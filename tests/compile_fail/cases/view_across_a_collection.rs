use g1gc::{Array, Mutator, Ref, Str, Trace, collections::Vector};

#[derive(Trace)]
enum Term {
    Text(Ref<Str>),
}

fn of_an_enum(m: &mut Mutator, term: Ref<Term>) {
    let view = term.get(m).load();
    m.poll();
    drop(view);
}

fn of_a_string(m: &mut Mutator, text: Ref<Str>) {
    let _ = m.alloc_str(text.get(m).as_str());
}

fn of_an_array(m: &mut Mutator, bytes: Ref<Array<u8>>) {
    let cells = bytes.get(m).cells();
    m.poll();
    cells[0].set(1);
}

fn of_a_vector(m: &mut Mutator, numbers: Ref<Vector<u32>>) {
    for number in numbers.get(m).iter() {
        let _ = numbers.push(m, number);
    }
}

fn main() {}
