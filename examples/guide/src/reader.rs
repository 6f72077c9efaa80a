//! Turns source text into a list.

use crate::{
    Error,
    value::{List, Value},
};
use g1gc::{Mutator, collections::Vector};

pub fn read(m: &mut Mutator, source: &str) -> Result<List, Error> {
    // The lists that wait for an inner one to end.
    let outer = m.alloc(Vector::<List>::new())?;
    let mut list = m.alloc(Vector::new())?;
    for token in source.split_whitespace() {
        if token == "[" {
            outer.push(m, list)?;
            list = m.alloc(Vector::new())?;
        } else if token == "]" {
            let inner = list;
            list = outer.get(m).pop().ok_or(Error::Program("a ] has no ["))?.hold()?;
            list.push(m, Value::List(inner))?;
        } else {
            let value = atom(m, token)?;
            list.push(m, value)?;
        }
    }
    if outer.get(m).is_empty() { Ok(list) } else { Err(Error::Program("a [ has no ]")) }
}

fn atom(m: &mut Mutator, token: &str) -> Result<Value, Error> {
    Ok(match (token.strip_prefix('\''), token.parse()) {
        (Some(text), _) => Value::Text(m.alloc_str(text)?),
        (None, Ok(number)) => Value::Number(number),
        (None, Err(_)) => Value::Word(m.alloc_str(token)?),
    })
}
