/* The image must end below the frames of `paging`. The spare RAM is that module's window. */
MEMORY {
    image : ORIGIN = 2M, LENGTH = 30M
}
ENTRY(pvh_start)
SECTIONS {
    .note.pvh : { KEEP(*(.note.pvh)) } > image
    .text : { *(.text .text.*) } > image
    .rodata : { *(.rodata .rodata.*) } > image
    .data : { *(.data .data.*) *(.got) } > image
    .bss : { *(.bss .bss.*) } > image
}
