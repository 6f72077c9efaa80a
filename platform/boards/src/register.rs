//! Memory-mapped device registers.

use core::ptr;

/// A 32-bit device register that cannot be used to break memory safety.
#[derive(Clone, Copy)]
pub(crate) struct Register(usize);

impl Register {
    /// # Safety
    ///
    /// `address` is such a register on this board.
    pub(crate) const unsafe fn at(address: usize) -> Self {
        Self(address)
    }

    #[cfg(not(target_arch = "riscv32"))]
    #[inline]
    pub(crate) fn read(self) -> u32 {
        // SAFETY: `at` was promised a register.
        unsafe { ptr::with_exposed_provenance::<u32>(self.0).read_volatile() }
    }

    #[inline]
    pub(crate) fn write(self, value: u32) {
        // SAFETY: `at` was promised a register.
        unsafe { ptr::with_exposed_provenance_mut::<u32>(self.0).write_volatile(value) }
    }
}

/// Declares registers, or arrays of them that are `stride` bytes apart, one for each core.
macro_rules! registers {
    ($($name:ident = $address:literal $(+ $stride:literal * core)?;)*) => {
        $($crate::register::registers!(@one $name $address $($stride)?);)*
    };
    (@one $name:ident $address:literal) => {
        const $name: $crate::register::Register = {
            // SAFETY: a board's file takes its addresses from the board's manual.
            unsafe { $crate::register::Register::at($address) }
        };
    };
    (@one $name:ident $address:literal $stride:literal) => {
        const $name: fn(usize) -> $crate::register::Register = |core| {
            assert!(core < $crate::board::MAX_CORES);
            // SAFETY: a board's file takes its addresses from the board's manual.
            unsafe { $crate::register::Register::at($address + $stride * core) }
        };
    };
}
pub(crate) use registers;
