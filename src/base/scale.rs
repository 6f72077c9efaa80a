//! Proportions in word-sized arithmetic.

use super::time::LONGEST;

/// `value * numerator / denominator`, at most [`LONGEST`], without a 64-bit division on a small
/// core. A zero denominator counts as one.
#[inline(never)]
pub fn scale(mut value: usize, mut numerator: usize, denominator: usize) -> usize {
    let mut lost_bits = 0;
    loop {
        // Skip the overflow check for small operands: on a Cortex-M0 it is a library call.
        let is_small = (value | numerator) >> (usize::BITS / 2) == 0;
        let product = if is_small { Some(value * numerator) } else { value.checked_mul(numerator) };
        if let Some(product) = product {
            let quotient = product / denominator.max(1);
            return if quotient > LONGEST >> lost_bits { LONGEST } else { quotient << lost_bits };
        }
        *(if value > numerator { &mut value } else { &mut numerator }) /= 2;
        lost_bits = (lost_bits + 1).min(usize::BITS - 1);
    }
}

/// [`scale`] by the ratio of two times, which may be far longer than a word holds.
#[inline(never)]
pub fn share(value: usize, mut part: u64, mut whole: u64) -> usize {
    while (part | whole) > u32::MAX.into() {
        (part, whole) = (part / 2, whole / 2);
    }
    scale(value, part as usize, whole as usize)
}
