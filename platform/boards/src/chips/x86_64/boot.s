# From QEMU's PVH entry, or from a start-up interrupt, to `boot` in long mode.

.set CODE32, 8
.set DATA, 16
.set CODE64, 24
.set WRITABLE, 3
.set HUGE, 0x80
.set UNCACHED, 0x18

# With this note, QEMU needs no boot loader.
.section .note.pvh, "a", @note
.balign 4
    .long 4, 8, 18
    .asciz "Xen"
    .quad pvh_start

.section .text.boot, "ax"

# The other processors start here in real mode, once it has been copied below 1 MiB.
.code16
.global trampoline, trampoline_end
trampoline:
    lgdtl %cs:(gdt_pointer - trampoline)
    mov $1, %eax
    mov %eax, %cr0
    ljmpl $CODE32, $enter_long_mode
gdt_pointer:
    .word gdt_end - gdt - 1
    .long gdt
trampoline_end:

.code32
.global pvh_start
pvh_start:
    mov %ebx, {START_INFO}
    lgdtl gdt_pointer
enter_long_mode:
    mov $DATA, %eax
    mov %eax, %ds
    mov %eax, %es
    mov %eax, %ss
    mov $0x20, %eax         # Physical address extension.
    mov %eax, %cr4
    mov $level4, %eax
    mov %eax, %cr3
    mov $0xc0000080, %ecx   # The register that enables long mode.
    rdmsr
    or $0x100, %eax
    wrmsr
    mov $0x80000001, %eax   # Paging and protection.
    mov %eax, %cr0
    ljmpl $CODE64, $1f

.code64
1:  mov $1, %eax            # The number of this processor's APIC picks its stack.
    cpuid
    shr $24, %ebx
    inc %ebx
    imul ${STACK_BYTES}, %ebx
    lea {STACKS}(%rbx), %rsp
    call {boot}

.section .data.boot, "aw"
.balign 4096
level4:
    .quad level3 + WRITABLE
    .fill 511, 8
level3:
    .quad image + WRITABLE, 0, 0, devices + WRITABLE, window + WRITABLE
    .fill 507, 8

# The first GiB has all of RAM, one to one, but for the frames: only the window leads to those.
image:
    .set page, 0
    .rept 512
        .if page < {FRAMES_START} || page >= {FRAMES_START} + {WINDOW_BYTES}
            .quad page + WRITABLE + HUGE
        .else
            .quad 0
        .endif
        .set page, page + 0x200000
    .endr

# The fourth has the local APIC.
devices:
    .fill 503, 8
    .quad 0xfee00000 + WRITABLE + HUGE + UNCACHED
    .fill 8, 8

# The fifth starts with the window, whose last level `paging` fills in.
window:
    .set table, 0
    .rept {WINDOW_BYTES} / 0x200000
        .quad {ENTRIES} + table + WRITABLE
        .set table, table + 4096
    .endr
.balign 4096

gdt:
    .quad 0, 0x00cf9a000000ffff, 0x00cf92000000ffff, 0x00af9a000000ffff
gdt_end:

.text
