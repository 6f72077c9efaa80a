//! Documents like JSON's, which are parsed, kept for a while, and dropped whole. Objects that were
//! born together die together.

use crate::driver::{Bytes, Driver, check};
use g1gc::{Array, Error, Int, Mutator, Ref, Slot, Trace, Value};

/// A document with all that it holds, on average.
const DOCUMENT_BYTES: u32 = 1000;
const ROUNDS: u32 = 20;
const NESTING: u32 = 3;
const FEWEST_ITEMS: u32 = 2;
const ITEM_SPREAD: u32 = 5;
const SHORTEST_TEXT: u32 = 3;
const NAME_SPREAD: u32 = 10;
const STRING_SPREAD: u32 = 40;
const NUMBER_SPREAD: u32 = 10_000;

#[derive(Trace)]
struct Document {
    /// The sum of its numbers, and of the lengths of its strings and names.
    total: u32,
    root: Slot,
}

/// An object is a list of these.
#[derive(Trace)]
struct Member {
    name: Ref<Bytes>,
    value: Slot,
    next: Slot,
}

pub fn run(m: &mut Mutator, d: &mut Driver, live: u32) -> Result<(), Error> {
    let count = live / DOCUMENT_BYTES;
    let documents = d.table::<Document>(m, count)?;
    for number in 0..count * ROUNDS {
        let at = if number < count { number as usize } else { d.index(count) };
        if let Some(done) = documents.get(m).at(at) {
            let total = total(d, done.get(Document::ROOT));
            assert!(total == done.get(Document::TOTAL), "a document is damaged");
            d.mix(total);
        }
        documents.get(m).set_at(at, None);
        let mut parser = Parser { m, d, total: 0 };
        let (root, total) = (parser.object(NESTING)?, parser.total);
        let document = d.alloc(m, Document { total, root })?;
        documents.get(m).set_at(at, Some(document.get(m)));
    }
    Ok(())
}

/// A recursive-descent parser whose input is random.
struct Parser<'a, 't> {
    m: &'a mut Mutator,
    d: &'a mut Driver<'t>,
    total: u32,
}

impl Parser<'_, '_> {
    fn value(&mut self, nesting: u32) -> Result<Slot, Error> {
        match self.d.below(if nesting == 0 { 2 } else { 4 }) {
            0 => {
                let number = self.d.below(NUMBER_SPREAD);
                self.total += number;
                Ok(Slot::Int(Int::from(number as i16)))
            }
            1 => self.text(STRING_SPREAD).map(Slot::from),
            2 => self.array(nesting),
            _ => self.object(nesting),
        }
    }

    fn text(&mut self, spread: u32) -> Result<Ref<Bytes>, Error> {
        let len = SHORTEST_TEXT + self.d.below(spread);
        self.total += len;
        self.d.bytes(self.m, len)
    }

    fn array(&mut self, nesting: u32) -> Result<Slot, Error> {
        let len = (FEWEST_ITEMS + self.d.below(ITEM_SPREAD)) as usize;
        let array = self.d.alloc(self.m, Array::new(len, Slot::Null))?;
        for at in 0..len {
            let item = self.value(nesting - 1)?;
            array.get(self.m).set_at(at, item.get(self.m));
        }
        Ok(array.into())
    }

    fn object(&mut self, nesting: u32) -> Result<Slot, Error> {
        let mut members = Slot::Null;
        for _ in 0..FEWEST_ITEMS + self.d.below(ITEM_SPREAD) {
            let name = self.text(NAME_SPREAD)?;
            let value = self.value(nesting - 1)?;
            members = self.d.alloc(self.m, Member { name, value, next: members })?.into();
        }
        Ok(members)
    }
}

fn total(d: &mut Driver, value: Value<'_>) -> u32 {
    d.lap();
    if let Value::Int(number) = value {
        number.get() as u32
    } else if let Some(text) = value.downcast::<Bytes>() {
        check(text);
        text.len() as u32
    } else if let Some(member) = value.downcast::<Member>() {
        let parts =
            [member.get(Member::NAME).into(), member.get(Member::VALUE), member.get(Member::NEXT)];
        parts.into_iter().map(|part| total(d, part)).sum()
    } else if let Some(array) = value.downcast::<Array<Slot>>() {
        (0..array.len()).map(|at| total(d, array.at(at))).sum()
    } else {
        0
    }
}
