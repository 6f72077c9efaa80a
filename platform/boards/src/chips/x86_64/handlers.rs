//! The interrupt handlers, and the two instructions that they know by address.

use super::{END_OF_INTERRUPT, ROUSE, TICK};
use core::{arch::global_asm, sync::atomic::AtomicUsize};
use spin::LazyLock;
use x86::{VirtAddr, registers::control::Cr2, structures::idt::InterruptDescriptorTable};

/// The processors that have yet to answer a shootdown.
pub(super) static UNFLUSHED: AtomicUsize = AtomicUsize::new(0);

global_asm!(
    r#"
    .macro handler name, body
    \name:
        .irp register, rax, rcx, rdx, rsi, rdi, r8, r9, r10, r11
            push \register
        .endr
        cld
        call \body
        .irp register, r11, r10, r9, r8, rdi, rsi, rdx, rcx, rax
            pop \register
        .endr
        iretq
    .endm

    .global halt, is_readable, on_tick, on_rouse, on_shootdown, on_page_fault, on_double_fault

    halt:
        sti
    halting:
        hlt
        cli
        ret

    // A shootdown can come between `sti` and `hlt`, and let this in early. It then skips the `hlt`.
    on_rouse:
        cmp qword ptr [rsp], offset halting
        jne acknowledge
        inc qword ptr [rsp]
    handler acknowledge, {acknowledge}
    handler on_tick, {tick}

    on_shootdown:
        push rax
        mov rax, cr3
        mov cr3, rax
        lock dec qword ptr [rip + {UNFLUSHED}]
        pop rax
        iretq

    is_readable:
        xor eax, eax
    probing:
        mov cl, [rdi]
        inc eax
    probed:
        ret

    on_page_fault:
        cmp qword ptr [rsp + 8], offset probing
        jne on_double_fault
        add rsp, 8
        mov qword ptr [rsp], offset probed
        iretq

    // An exception with no handler ends up here too.
    on_double_fault:
        mov rdi, [rsp + 8]
        call {fault}
    "#,
    acknowledge = sym acknowledge,
    tick = sym tick,
    fault = sym fault,
    UNFLUSHED = sym UNFLUSHED,
);

unsafe extern "C" {
    /// Sleeps until an interrupt, and leaves them masked.
    pub(super) safe fn halt();

    /// Whether this processor can read that byte. It tries, so it sees a stale translation too.
    pub safe fn is_readable(byte: *const u8) -> bool;

    fn on_tick();
    fn on_rouse();
    fn on_shootdown();
    fn on_page_fault();
    fn on_double_fault();
}

pub(super) fn install() {
    static TABLE: LazyLock<InterruptDescriptorTable> = LazyLock::new(|| {
        let address = |handler: unsafe extern "C" fn()| VirtAddr::from_ptr(handler as *const ());
        let mut table = InterruptDescriptorTable::new();
        // SAFETY: each is written for the frame that its interrupt pushes.
        unsafe {
            table[TICK].set_handler_addr(address(on_tick));
            table[ROUSE].set_handler_addr(address(on_rouse));
            table.non_maskable_interrupt.set_handler_addr(address(on_shootdown));
            table.page_fault.set_handler_addr(address(on_page_fault));
            table.double_fault.set_handler_addr(address(on_double_fault));
        }
        table
    });
    TABLE.load();
}

extern "C" fn acknowledge() {
    END_OF_INTERRUPT.write(0);
}

extern "C" fn tick() {
    #[cfg(feature = "ticker")]
    crate::ticker::tick();
    acknowledge();
}

extern "C" fn fault(instruction: u64) -> ! {
    panic!("exception at {instruction:#x}; the last page fault was on {:#x}", Cr2::read_raw())
}
