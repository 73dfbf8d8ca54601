/* Divides the 768K below the radio's firmware anew: 432K MicroPython, 144K ROMFS, 192K files.
   It is read after the stock scripts, whose file system therefore starts later. */
_micropy_hw_romfs_part0_start = ORIGIN(FLASH) + 432K;
_micropy_hw_romfs_part0_size = 144K;
_micropy_hw_internal_flash_storage_start = ORIGIN(FLASH) + 576K;

ASSERT(LOADADDR(.data) + SIZEOF(.data) <= _micropy_hw_romfs_part0_start,
       "MicroPython runs into the ROMFS partition: turn off modules that gaitbelt doesn't use")
