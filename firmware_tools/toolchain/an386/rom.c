// The flash partition that holds the firmware, whose bytecode runs in place and takes no heap.
// It starts as what `mpremote romfs deploy` last wrote, or else as the host's own copy.
#include <string.h>

#include "board.h"
#include "extmod/vfs.h"
#include "py/mperrno.h"
#include "py/objarray.h"
#include "py/runtime.h"

#define ROM ((uint8_t *)0x20000000)
#define ROM_BYTES (256 << 10)
#define SMALLEST_WRITE 8
#define MODE_READ 1
#define MODE_WRITE 5

static const char installed[] = "../installed.romfs", bundled[] = "bundled.romfs";
static const MP_DEFINE_MEMORYVIEW_OBJ(partition, 'B', 0, ROM_BYTES, ROM);

static bool transfer(const char *path, int mode, int operation) {
    int file = host_call(HOST_OPEN, (uintptr_t)path, mode, strlen(path));
    if (file >= 0) {
        host_call(operation, file, (uintptr_t)ROM, ROM_BYTES);
        host_call(HOST_CLOSE, file, 0, 0);
    }
    return file >= 0;
}

void rom_start(void) {
    if (!transfer(installed, MODE_READ, HOST_READ)) {
        transfer(bundled, MODE_READ, HOST_READ);
    }
}

mp_obj_t mp_vfs_rom_ioctl(size_t count, const mp_obj_t *arguments) {
    switch (mp_obj_get_int(arguments[0])) {
        case MP_VFS_ROM_IOCTL_GET_NUMBER_OF_SEGMENTS:
            return MP_OBJ_NEW_SMALL_INT(1);
        case MP_VFS_ROM_IOCTL_GET_SEGMENT:
            return MP_OBJ_FROM_PTR(&partition);
        case MP_VFS_ROM_IOCTL_WRITE_PREPARE:
            memset(ROM, 0xff, ROM_BYTES);
            transfer(installed, MODE_WRITE, HOST_WRITE);
            return MP_OBJ_NEW_SMALL_INT(SMALLEST_WRITE);
        case MP_VFS_ROM_IOCTL_WRITE: {
            if (count < 4) {
                break;
            }
            size_t offset = mp_obj_get_int(arguments[2]);
            mp_buffer_info_t data;
            mp_get_buffer_raise(arguments[3], &data, MP_BUFFER_READ);
            if (offset > ROM_BYTES || data.len > ROM_BYTES - offset) {
                break;
            }
            memcpy(ROM + offset, data.buf, data.len);
            transfer(installed, MODE_WRITE, HOST_WRITE);
            return MP_OBJ_NEW_SMALL_INT(0);
        }
        case MP_VFS_ROM_IOCTL_WRITE_COMPLETE:
            return MP_OBJ_NEW_SMALL_INT(0);
    }
    return MP_OBJ_NEW_SMALL_INT(-MP_EINVAL);
}
