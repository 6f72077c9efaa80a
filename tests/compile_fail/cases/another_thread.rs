use g1gc::{Any, Gc, Mutator, Ref};

fn send<T: Send>() {}

fn main() {
    send::<Ref<Any>>();
    send::<Gc<'static, Any>>();
    send::<Mutator>();
}
