//! A linked queue of messages, which arrive and leave in bursts. Everything survives a while, and
//! a message that has left still points to the next, so old garbage can keep young objects alive.

use crate::driver::{Bytes, Driver};
use g1gc::{Error, Mutator, Ref, Trace};

const SHORTEST_BODY: u32 = 4;
const BODY_SPREAD: u32 = 32;
/// A message and its body, on average.
const MESSAGE_BYTES: u32 = 45;
const LONGEST_BURST: u32 = 32;
const ROUNDS: u32 = 30;

#[derive(Trace)]
struct Message {
    sequence: u32,
    body: Ref<Bytes>,
    next: Option<Ref<Message>>,
}

pub fn run(m: &mut Mutator, d: &mut Driver, live: u32) -> Result<(), Error> {
    let backlog = live / MESSAGE_BYTES;
    let mut tail = compose(m, d, 0)?;
    let mut head = tail.get(m).hold()?;
    let (mut sent, mut received) = (1, 0);
    while sent < backlog * ROUNDS {
        for _ in 0..=d.below(LONGEST_BURST) {
            let message = compose(m, d, sent)?;
            tail.get(m).set(Message::NEXT, Some(message.get(m)));
            tail = message;
            sent += 1;
        }
        while sent - received > backlog {
            let message = head.get(m);
            assert!(message.get(Message::SEQUENCE) == received, "a message is out of turn");
            d.read(message.get(Message::BODY));
            head.set(message.get(Message::NEXT).expect("the backlog is never empty"));
            received += 1;
            d.lap();
        }
    }
    Ok(())
}

#[inline]
fn compose(m: &mut Mutator, d: &mut Driver, sequence: u32) -> Result<Ref<Message>, Error> {
    let len = SHORTEST_BODY + d.below(BODY_SPREAD);
    let body = d.bytes(m, len)?;
    d.alloc(m, Message { sequence, body, next: None })
}
