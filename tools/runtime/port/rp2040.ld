/* An RP2040 running from flash, without a second-stage boot loader: for the emulator only. */
MEMORY {
    FLASH (rx) : ORIGIN = 0x10000000, LENGTH = 2M
    RAM (rwx) : ORIGIN = 0x20000000, LENGTH = 264K
}
ENTRY(reset)

SECTIONS {
    .text : {
        KEEP(*(.vectors))
        *(.text* .rodata*)
    } > FLASH
    .ARM.exidx : { *(.ARM.exidx*) } > FLASH
    /* The emulator loads this straight into RAM, which starts out as zeros. */
    .data : { *(.data*) } > RAM
    .bss : { *(.bss* COMMON) } > RAM
    heap_start = ALIGN(16);
    end = heap_start;
    stack_top = ORIGIN(RAM) + LENGTH(RAM);
}
