// The native module `gaitbelt_kernel`. Only edge.engine.Engine may call it.
#include "py/dynruntime.h"

#include "kernel.h"

static void *words_of(mp_obj_t object) {
    mp_buffer_info_t buffer;
    mp_get_buffer_raise(object, &buffer, MP_BUFFER_READ);
    if ((uintptr_t)buffer.buf & 3) {
        mp_raise_ValueError(MP_ERROR_TEXT("unaligned plan"));
    }
    return buffer.buf;
}

static mp_obj_t run(mp_obj_t plan, mp_obj_t arena, mp_obj_t cursor) {
    return mp_obj_new_bool(run_slice(words_of(plan), words_of(arena), words_of(cursor)));
}
static MP_DEFINE_CONST_FUN_OBJ_3(run_obj, run);

mp_obj_t mpy_init(mp_obj_fun_bc_t *self, size_t n_args, size_t n_kw, mp_obj_t *args) {
    MP_DYNRUNTIME_INIT_ENTRY
    mp_store_global(MP_QSTR_run, MP_OBJ_FROM_PTR(&run_obj));
    mp_store_global(MP_QSTR_PLAN_VERSION, MP_OBJ_NEW_SMALL_INT(PLAN_VERSION));
    MP_DYNRUNTIME_INIT_EXIT
}
