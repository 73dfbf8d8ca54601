// The `emulator` module: the host's files, and what only an emulator can measure.
#include <string.h>

#include "board.h"
#include "py/mperrno.h"
#include "py/runtime.h"

static mp_obj_t host_open(mp_obj_t path_in, mp_obj_t mode) {
    const char *path = mp_obj_str_get_str(path_in);
    int handle = host_call(HOST_OPEN, (uintptr_t)path, mp_obj_get_int(mode), strlen(path));
    if (handle < 0) {
        mp_raise_OSError(MP_ENOENT);
    }
    return MP_OBJ_NEW_SMALL_INT(handle);
}
static MP_DEFINE_CONST_FUN_OBJ_2(host_open_obj, host_open);

static mp_obj_t host_close(mp_obj_t handle) {
    return MP_OBJ_NEW_SMALL_INT(host_call(HOST_CLOSE, mp_obj_get_int(handle), 0, 0));
}
static MP_DEFINE_CONST_FUN_OBJ_1(host_close_obj, host_close);

static mp_obj_t host_length(mp_obj_t handle) {
    return mp_obj_new_int(host_call(HOST_LENGTH, mp_obj_get_int(handle), 0, 0));
}
static MP_DEFINE_CONST_FUN_OBJ_1(host_length_obj, host_length);

static mp_obj_t host_seek(mp_obj_t handle, mp_obj_t offset) {
    return MP_OBJ_NEW_SMALL_INT(host_call(HOST_SEEK, mp_obj_get_int(handle), mp_obj_get_int(offset), 0));
}
static MP_DEFINE_CONST_FUN_OBJ_2(host_seek_obj, host_seek);

static mp_obj_t transfer(int operation, mp_obj_t handle, mp_obj_t buffer_in, int access) {
    mp_buffer_info_t buffer;
    mp_get_buffer_raise(buffer_in, &buffer, access);
    size_t left = host_call(operation, mp_obj_get_int(handle), (uintptr_t)buffer.buf, buffer.len);
    return MP_OBJ_NEW_SMALL_INT(buffer.len - MIN(left, buffer.len));
}

static mp_obj_t host_read(mp_obj_t handle, mp_obj_t buffer) {
    return transfer(HOST_READ, handle, buffer, MP_BUFFER_WRITE);
}
static MP_DEFINE_CONST_FUN_OBJ_2(host_read_obj, host_read);

static mp_obj_t host_write(mp_obj_t handle, mp_obj_t buffer) {
    return transfer(HOST_WRITE, handle, buffer, MP_BUFFER_READ);
}
static MP_DEFINE_CONST_FUN_OBJ_2(host_write_obj, host_write);

static mp_obj_t instructions(void) {
    return mp_obj_new_int_from_ull(clock_instructions());
}
static MP_DEFINE_CONST_FUN_OBJ_0(instructions_obj, instructions);

static mp_obj_t skip_ms(mp_obj_t ms) {
    clock_skip_us(mp_obj_get_int(ms) * 1000);
    return mp_const_none;
}
static MP_DEFINE_CONST_FUN_OBJ_1(skip_ms_obj, skip_ms);

static mp_obj_t wait_for_host_us(mp_obj_t us) {
    clock_wait_for_host_us(MAX(mp_obj_get_int(us), 1));
    return mp_const_none;
}
static MP_DEFINE_CONST_FUN_OBJ_1(wait_for_host_us_obj, wait_for_host_us);

static mp_obj_t peak_heap(void) {
    return mp_obj_new_int(peak_heap_bytes);
}
static MP_DEFINE_CONST_FUN_OBJ_0(peak_heap_obj, peak_heap);

static const mp_rom_map_elem_t emulator_names[] = {
    { MP_ROM_QSTR(MP_QSTR___name__), MP_ROM_QSTR(MP_QSTR_emulator) },
    { MP_ROM_QSTR(MP_QSTR_open), MP_ROM_PTR(&host_open_obj) },
    { MP_ROM_QSTR(MP_QSTR_close), MP_ROM_PTR(&host_close_obj) },
    { MP_ROM_QSTR(MP_QSTR_length), MP_ROM_PTR(&host_length_obj) },
    { MP_ROM_QSTR(MP_QSTR_seek), MP_ROM_PTR(&host_seek_obj) },
    { MP_ROM_QSTR(MP_QSTR_readinto), MP_ROM_PTR(&host_read_obj) },
    { MP_ROM_QSTR(MP_QSTR_write), MP_ROM_PTR(&host_write_obj) },
    { MP_ROM_QSTR(MP_QSTR_instructions), MP_ROM_PTR(&instructions_obj) },
    { MP_ROM_QSTR(MP_QSTR_skip_ms), MP_ROM_PTR(&skip_ms_obj) },
    { MP_ROM_QSTR(MP_QSTR_wait_for_host_us), MP_ROM_PTR(&wait_for_host_us_obj) },
    { MP_ROM_QSTR(MP_QSTR_peak_heap), MP_ROM_PTR(&peak_heap_obj) },
};
static MP_DEFINE_CONST_DICT(emulator_globals, emulator_names);

const mp_obj_module_t emulator_module = {
    .base = { &mp_type_module },
    .globals = (mp_obj_dict_t *)&emulator_globals,
};
MP_REGISTER_MODULE(MP_QSTR_emulator, emulator_module);
