//! Stands in for compare-and-swap on a core that has none.

unsafe extern "C" {
    fn g1gc_mask_interrupts() -> u32;
    fn g1gc_restore_interrupts(state: u32);
}

struct Program;
critical_section::set_impl!(Program);

// SAFETY: the header asks the program for a pair of functions that make a critical section.
unsafe impl critical_section::Impl for Program {
    unsafe fn acquire() -> u32 {
        // SAFETY: as above.
        unsafe { g1gc_mask_interrupts() }
    }

    unsafe fn release(state: u32) {
        // SAFETY: as above.
        unsafe { g1gc_restore_interrupts(state) }
    }
}
