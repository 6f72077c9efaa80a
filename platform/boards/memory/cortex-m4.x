/* The stack comes first, so that it cannot overflow into data. */
MEMORY {
    FLASH : ORIGIN = 0x00000000, LENGTH = 4M
    STACK : ORIGIN = 0x20000000, LENGTH = 256K
    RAM   : ORIGIN = 0x20040000, LENGTH = 1792K
    SPARE : ORIGIN = 0x20200000, LENGTH = 2M
}
_stack_end = ORIGIN(STACK);
_stack_start = ORIGIN(STACK) + LENGTH(STACK);
_spare_start = ORIGIN(SPARE);
_spare_end = ORIGIN(SPARE) + LENGTH(SPARE);
