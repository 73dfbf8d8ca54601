/* Nothing unwinds, and the port's script has no place for the tables. */
SECTIONS { /DISCARD/ : { *(.ARM.exidx*) } }
INCLUDE mcu/arm/mps2.ld
