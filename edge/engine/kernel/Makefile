# Run by `python -m firmware_tools.kernel_build`, which sets MPY_DIR and ARCH and writes plan.h.
MOD = gaitbelt_kernel
SRC = $(sort $(wildcard *.c))

# A native module has no C library and no libgcc, so the compiler must not invent calls to them.
CFLAGS_EXTRA = -O2 -fno-builtin -fno-tree-loop-distribute-patterns -fno-jump-tables
CFLAGS_EXTRA += -fomit-frame-pointer -fno-strict-aliasing -fno-asynchronous-unwind-tables

include $(MPY_DIR)/py/dynruntime.mk
