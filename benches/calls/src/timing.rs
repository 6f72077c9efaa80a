//! The loop that every figure includes, and the lines of the report.

use crate::machine::{self, ROUNDS, println};
use core::{fmt::Display, hint::black_box};
use g1gc::{Error, Mutator};

/// The calls in one round.
pub const CALLS: usize = 256;

/// Prints some lines of the report.
pub type Group = fn(&mut Mutator) -> Result<(), Error>;

/// Times `count` calls. The compiler sees neither their argument nor what becomes of their result,
/// and must take all memory to change between them, so it can lift nothing out of the loop.
#[inline(never)]
pub fn each<R>(count: usize, mut call: impl FnMut(usize) -> R) -> u64 {
    machine::time(|| (0..count).for_each(|index| drop(black_box(call(black_box(index))))))
}

/// Prints a line. Each function times one round of `count` calls, elements or bytes.
pub fn rounds(
    name: impl Display,
    count: usize,
    mut ours: impl FnMut() -> u64,
    mut floor: impl FnMut() -> u64,
) {
    let [ours, floor]: [u64; 2] = [&mut ours as &mut dyn FnMut() -> u64, &mut floor]
        .map(|it| (0..ROUNDS).map(|_| it()).sum());
    println!("{name}|{ours:x}|{floor:x}|{:x}", count as u64 * ROUNDS);
}

/// Prints a line for a call that can be repeated with no preparation. With `per N`, the figures are
/// for each of the call's `N` bytes or elements.
macro_rules! compare {
    ($name:expr, $(per $units:expr,)? |$index:pat_param| $ours:expr, $floor:expr) => {
        $crate::timing::rounds(
            $name,
            $crate::timing::CALLS $(* $units)?,
            || $crate::timing::each($crate::timing::CALLS, |$index| $ours),
            || $crate::timing::each($crate::timing::CALLS, |$index| $floor),
        )
    };
}

pub(crate) use compare;

/// The result of a call that cannot fail here. It branches, as `?` would.
#[inline(always)]
pub fn ok<T, E>(result: Result<T, E>) -> T {
    result.ok().expect("the call succeeds")
}

/// A value on the plain heap, whose address the compiler cannot follow.
pub fn plain<T>(value: T) -> alloc::boxed::Box<T> {
    black_box(alloc::boxed::Box::new(value))
}
