/* Puts the code that runs in a stall in SRAM. Include this at the end of memory.x.
 *
 * Each function has a section that is named after its path. Start-up copies whatever follows .data
 * along with it. Setting a heap up, logging and full collections stay in flash. */
SECTIONS {
    .g1gc_in_ram : ALIGN(4) {
        *(.text.*4g1gc4base* .text.*4g1gc4heap* .text.*4g1gc4pace* .text.*4g1gc4plan*)
        *(.text.*4g1gc3run* .text.*4g1gc3api7objects* .text.*4g1gc7observe8counters*)
        *(.text.*4g1gc5trace4mark* .text.*4g1gc5trace5sweep* .text.*4g1gc5trace8barriers*)
        *(.text.*4g1gc5trace6window* .text.*4g1gc5trace10references* .text.*4g1gc5trace6settle*)
        /* Implementations of traits, which include the port's. */
        *(.text.*g1gc..base* .text.*g1gc..heap* .text.*g1gc..plan* .text.*g1gc..run*)
        /* What stands in for the instructions that this core lacks. */
        *(.text.*critical_section* .text.*compiler_builtins* .text.__aeabi_* .text.__*si[23])
        *(.text._rphal_*)
        . = ALIGN(4);
    } > RAM AT > FLASH
} INSERT AFTER .data;
