# An out-of-tree board for MicroPython's qemu port, which has no Cortex-M4 of its own.
QEMU_ARCH = arm
QEMU_MACHINE = mps2-an386
MICROPY_VFS_LFS2 = 1
MPY_CROSS_FLAGS += -march=armv7emsp
LDSCRIPT = $(BOARD_DIR)/memory.ld

CFLAGS += -mcpu=cortex-m4 -mthumb -mfloat-abi=hard -mfpu=fpv4-sp-d16 -DQEMU_SOC_MPS2
CFLAGS += -I$(BOARD_DIR) -DMP_CONFIGFILE='<board_features.h>' -DMICROPY_HW_MCU_NAME='"Cortex-M4"'

REPLACED = main gc_collect mp_hal_stdio_poll mp_hal_stdin_rx_chr mp_hal_stdout_tx_strn
LDFLAGS += $(foreach symbol,$(REPLACED),-Wl,--wrap=$(symbol))

SRC_C += $(addprefix $(BOARD_DIR)/,clock.c console.c emulator.c rom.c start.c)
SRC_BOARD_O = $(addprefix shared/runtime/gchelper_,native.o thumb2.o)
