use g1gc::{Error, Mutator, Ref, Trace};

#[derive(Trace)]
struct Person {
    age: u8,
    name: String,
}

fn make(m: &mut Mutator) -> Result<Ref<Person>, Error> {
    m.alloc(Person { age: 36, name: String::from("Ada") })
}

fn main() {
    let _ = make;
}
