//! An interpreter of syntax trees. The code stays, and nearly every number, closure and
//! environment dies at once: the best case for a young generation.

use crate::driver::Driver;
use g1gc::{Error, Gc, Mutator, Ref, Trace};

const NESTING: u32 = 4;
/// A function, its slot, its result and its 31 expressions.
const FUNCTION_BYTES: u32 = 644;
const CALLS_PER_FUNCTION: u32 = 30;
const CONSTANT_SPREAD: u32 = 1000;

/// The kinds of expression. A leaf is a constant or a variable, and the rest are sums or calls.
const CONSTANT: u32 = 0;
const VARIABLE: u32 = 1;
const SUM: u32 = 2;
/// Makes a closure of the left side, and applies it to the right.
const CALL: u32 = 3;

#[derive(Trace)]
struct Expression {
    kind: u32,
    /// The constant, or how many environments out the variable is.
    operand: u32,
    left: Option<Ref<Expression>>,
    right: Option<Ref<Expression>>,
}

#[derive(Trace)]
struct Function {
    body: Ref<Expression>,
    /// What the last call gave. Each function always gets the same argument.
    result: Option<Ref<Number>>,
}

#[derive(Trace)]
struct Number {
    value: u32,
}

#[derive(Trace)]
struct Environment {
    variable: Ref<Number>,
    outer: Option<Ref<Environment>>,
}

#[derive(Trace)]
struct Closure {
    body: Ref<Expression>,
    captured: Ref<Environment>,
}

pub fn run(m: &mut Mutator, d: &mut Driver, live: u32) -> Result<(), Error> {
    let count = live / FUNCTION_BYTES;
    let functions = d.table::<Function>(m, count)?;
    for at in 0..count as usize {
        let body = compile(m, d, NESTING, 1)?;
        let function = d.alloc(m, Function { body, result: None })?;
        functions.get(m).set_at(at, Some(function.get(m)));
    }
    for _ in 0..count * CALLS_PER_FUNCTION {
        let at = d.below(count);
        let function = functions.get(m).at(at as usize).expect("it is defined").hold()?;
        let variable = d.alloc(m, Number { value: at })?;
        let environment = d.alloc(m, Environment { variable, outer: None })?;
        let body = function.get(m).get(Function::BODY).hold()?;
        let result = evaluate(m, d, body, &environment)?;

        let (function, result) = (function.get(m), result.get(m));
        let value = result.get(Number::VALUE);
        let last = function.get(Function::RESULT);
        assert!(last.is_none_or(|last| last.get(Number::VALUE) == value), "a result changed");
        function.set(Function::RESULT, Some(result));
        d.mix(value);
    }
    Ok(())
}

/// A random expression that can see so many `variables`.
fn compile(
    m: &mut Mutator,
    d: &mut Driver,
    nesting: u32,
    variables: u32,
) -> Result<Ref<Expression>, Error> {
    let is_heads = d.below(2) == 0;
    if nesting == 0 {
        let (kind, bound) =
            if is_heads { (CONSTANT, CONSTANT_SPREAD) } else { (VARIABLE, variables) };
        let operand = d.below(bound);
        return d.alloc(m, Expression { kind, operand, left: None, right: None });
    }
    let (kind, on_left) = if is_heads { (SUM, variables) } else { (CALL, variables + 1) };
    let left = Some(compile(m, d, nesting - 1, on_left)?);
    let right = Some(compile(m, d, nesting - 1, variables)?);
    d.alloc(m, Expression { kind, operand: 0, left, right })
}

fn evaluate(
    m: &mut Mutator,
    d: &mut Driver,
    expression: Ref<Expression>,
    environment: &Ref<Environment>,
) -> Result<Ref<Number>, Error> {
    let node = expression.get(m);
    drop(expression);
    let (kind, operand) = (node.get(Expression::KIND), node.get(Expression::OPERAND));
    let (Some(left), Some(right)) = (node.get(Expression::LEFT), node.get(Expression::RIGHT))
    else {
        return match kind {
            CONSTANT => d.alloc(m, Number { value: operand }),
            _ => look_up(environment.get(m), operand).hold(),
        };
    };
    let (left, right) = (left.hold()?, right.hold()?);
    if kind == SUM {
        let left = evaluate(m, d, left, environment)?.get(m).get(Number::VALUE);
        let right = evaluate(m, d, right, environment)?.get(m).get(Number::VALUE);
        return d.alloc(m, Number { value: left.wrapping_add(right) });
    }
    let captured = environment.get(m).hold()?;
    let closure = d.alloc(m, Closure { body: left, captured })?;
    let variable = evaluate(m, d, right, environment)?;
    let outer = Some(closure.get(m).get(Closure::CAPTURED).hold()?);
    let inner = d.alloc(m, Environment { variable, outer })?;
    let body = closure.get(m).get(Closure::BODY).hold()?;
    evaluate(m, d, body, &inner)
}

fn look_up(mut environment: Gc<'_, Environment>, distance: u32) -> Gc<'_, Number> {
    for _ in 0..distance {
        environment = environment.get(Environment::OUTER).expect("the variable is bound");
    }
    environment.get(Environment::VARIABLE)
}
