//! Copying and filling arrays of data, a word at a time, while other threads may race on them.
//!
//! Every access to the heap is a `Relaxed` atomic one: data orders nothing. A racing thread may use
//! another width for the same bytes. Rust's model does not define that, but every core gives each
//! byte some value that was written to it, and a `bool` or a `char` is never torn.

use core::sync::atomic::{AtomicU8, AtomicU32, Ordering::Relaxed};

/// One end of a copy. It moves upwards, or else downwards from the end.
#[derive(Clone, Copy)]
struct Cursor<const UP: bool>(*mut u8);

impl<const UP: bool> Cursor<UP> {
    /// Moves past `bytes`, and gives the lowest of them.
    #[inline(always)]
    fn pass(&mut self, bytes: usize) -> *mut u8 {
        let before = self.0;
        self.0 = if UP { before.wrapping_add(bytes) } else { before.wrapping_sub(bytes) };
        if UP { before } else { self.0 }
    }

    /// The bytes to go before it is aligned to a word.
    #[inline(always)]
    fn skew(self) -> usize {
        (if UP { self.0.addr().wrapping_neg() } else { self.0.addr() }) % 4
    }

    /// # Safety
    ///
    /// The next byte is valid.
    #[inline(always)]
    unsafe fn byte(&mut self) -> &AtomicU8 {
        // SAFETY: the caller's promise.
        unsafe { AtomicU8::from_ptr(self.pass(1)) }
    }

    /// # Safety
    ///
    /// The next four bytes are valid, and aligned.
    #[inline(always)]
    unsafe fn word(&mut self) -> &AtomicU32 {
        // SAFETY: the caller's promise.
        unsafe { AtomicU32::from_ptr(self.pass(4).cast()) }
    }
}

/// Where a copy reads. `IS_FROZEN` says that nothing may write there, not even through an atomic.
#[derive(Clone, Copy)]
struct Source<const UP: bool, const IS_FROZEN: bool>(Cursor<UP>);

impl<const UP: bool, const IS_FROZEN: bool> Source<UP, IS_FROZEN> {
    /// # Safety
    ///
    /// As for [`Cursor::byte`].
    #[inline(always)]
    unsafe fn byte(&mut self) -> u8 {
        // SAFETY: the caller's promise.
        unsafe { if IS_FROZEN { self.0.pass(1).read() } else { self.0.byte().load(Relaxed) } }
    }

    /// # Safety
    ///
    /// As for [`Cursor::word`].
    #[inline(always)]
    unsafe fn word(&mut self) -> u32 {
        // SAFETY: the caller's promise.
        unsafe {
            if IS_FROZEN {
                self.0.pass(4).cast::<u32>().read()
            } else {
                self.0.word().load(Relaxed)
            }
        }
    }
}

/// Does `$step` `$count` times. A small core's compiler does not unroll by itself, and the loop
/// costs as much as a word. It is a macro since a build for size would not inline a closure.
macro_rules! repeat {
    ($count:expr, $step:block) => {{
        let mut left: usize = $count;
        while left >= 16 {
            $step $step $step $step $step $step $step $step
            $step $step $step $step $step $step $step $step
            left -= 16;
        }
        while left >= 4 {
            $step $step $step $step
            left -= 4;
        }
        while left > 0 {
            $step
            left -= 1;
        }
    }};
}

/// Copies `len` bytes, which may overlap and have any alignment.
///
/// # Safety
///
/// Both ranges are valid for writes, as atomics require, and no thread makes plain accesses to
/// `to`, or plain writes to `from`. For a source behind a shared slice there is [`write`].
#[inline]
pub unsafe fn copy(from: *const u8, to: *mut u8, len: usize) {
    let from = from.cast_mut();
    // SAFETY: the caller's promise, and each byte is read before it is overwritten.
    unsafe {
        if to.addr().wrapping_sub(from.addr()) >= len {
            run::<true, false>(Source(Cursor(from)), Cursor(to), len);
        } else {
            run::<false, false>(Source(Cursor(from.add(len))), Cursor(to.add(len)), len);
        }
    }
}

/// [`copy`] from a slice outside the heap.
///
/// # Safety
///
/// `to` has room for it, and no thread makes plain accesses there. A `T` has no padding.
#[inline]
pub unsafe fn write<T>(from: &[T], to: *mut u8) {
    let source = Source(Cursor(from.as_ptr().cast_mut().cast()));
    // SAFETY: the caller's promise.
    unsafe { run::<true, true>(source, Cursor(to), size_of_val(from)) }
}

/// # Safety
///
/// As for [`copy`].
#[inline(never)]
unsafe fn run<const UP: bool, const IS_FROZEN: bool>(
    mut from: Source<UP, IS_FROZEN>,
    mut to: Cursor<UP>,
    mut len: usize,
) {
    // Whether the byte that comes first is a word's least significant.
    let is_low_first = UP == cfg!(target_endian = "little");
    let later = |word: u32, bits: usize| if is_low_first { word << bits } else { word >> bits };
    let earlier = |word: u32, bits: usize| if is_low_first { word >> bits } else { word << bits };
    // SAFETY: no cursor passes more than `len` bytes, and each is aligned before it takes words.
    unsafe {
        while len > 0 && to.skew() != 0 {
            to.byte().store(from.byte(), Relaxed);
            len -= 1;
        }
        let (skew, words) = (from.0.skew(), len.saturating_sub(from.0.skew()) / 4);
        if skew == 0 {
            repeat!(words, { to.word().store(from.word(), Relaxed) });
        } else if words > 0 {
            // Each word that is written has the end of one that was read, and the start of the
            // next.
            let (mut ahead, mut carry) = (from, 0);
            for index in 0..skew {
                let byte = u32::from(ahead.byte());
                carry |= later(if is_low_first { byte } else { byte << 24 }, 8 * index);
            }
            repeat!(words, {
                let word = ahead.word();
                to.word().store(carry | later(word, 8 * skew), Relaxed);
                carry = earlier(word, 32 - 8 * skew);
            });
            from.0.pass(4 * words);
        }
        (4 * words..len).for_each(|_| to.byte().store(from.byte(), Relaxed));
    }
}

/// Gives each of `len` bytes what it would hold if its aligned word were `word`.
///
/// # Safety
///
/// As for the target of [`copy`].
#[inline(never)]
pub unsafe fn fill(to: *mut u8, mut len: usize, word: u32) {
    let mut to = Cursor::<true>(to);
    // SAFETY: the cursor passes `len` bytes, and is aligned before it takes words.
    unsafe {
        while len > 0 {
            if to.skew() == 0 && len >= 4 {
                repeat!(len / 4, { to.word().store(word, Relaxed) });
                len %= 4;
            } else {
                let byte = word.to_ne_bytes()[to.0.addr() % 4];
                to.byte().store(byte, Relaxed);
                len -= 1;
            }
        }
    }
}

/// Writes `count` copies of two words.
///
/// # Safety
///
/// As for the target of [`copy`], and `to` is aligned to a word.
pub unsafe fn fill_pairs(to: *mut u8, count: usize, [first, second]: [u32; 2]) {
    let mut to = Cursor::<true>(to);
    for _ in 0..count {
        // SAFETY: the caller's promise.
        unsafe {
            to.word().store(first, Relaxed);
            to.word().store(second, Relaxed);
        }
    }
}
