use g1gc::Trace;

#[derive(Trace)]
union Either {
    number: u32,
}

#[derive(Trace)]
enum Never {}

#[derive(Trace)]
enum Token<'a> {
    Word(&'a str),
}

fn main() {}
