# MicroPython's NUCLEO_WB55 board, with a ROMFS partition. From its ports/stm32 folder:
#     make -f /path/to/gaitbelt.mk submodules all
GAITBELT := $(dir $(abspath $(lastword $(MAKEFILE_LIST))))

BOARD = NUCLEO_WB55
BUILD = build-GAITBELT_WB55
override LD_FILES = boards/stm32wb55xg.ld boards/common_basic.ld $(GAITBELT)partitions.ld

CFLAGS_EXTRA += -DMICROPY_HW_ROMFS_ENABLE_INTERNAL_FLASH=1 -DMICROPY_HW_ROMFS_ENABLE_PART0=1
# As a USB drive, the unit would show its bonds to any computer, and be written to by it.
CFLAGS_EXTRA += -DMICROPY_HW_USB_MSC=0
# A whole request can then arrive through the ST-LINK's port while the firmware is busy.
CFLAGS_EXTRA += -DMICROPY_HW_UART_REPL_RXBUF=2048

include Makefile
