/* The stack comes first, so that it cannot overflow into data. */
MEMORY {
    FLASH : ORIGIN = 0x00000000, LENGTH = 256K
    STACK : ORIGIN = 0x20000000, LENGTH = 5632
    RAM   : ORIGIN = 0x20001600, LENGTH = 2560
    SPARE : ORIGIN = 0x20002000, LENGTH = 8K
}
_stack_end = ORIGIN(STACK);
_stack_start = ORIGIN(STACK) + LENGTH(STACK);
_spare_start = ORIGIN(SPARE);
_spare_end = ORIGIN(SPARE) + LENGTH(SPARE);
