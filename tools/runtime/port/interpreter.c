// Start MicroPython, run one script, and report how it ended.
#include <stdlib.h>

#include "platform.h"
#include "py/builtin.h"
#include "py/compile.h"
#include "py/gc.h"
#include "py/runtime.h"
#include "py/stream.h"
#include "shared/runtime/gchelper.h"

extern struct _mp_dummy_t mp_sys_stderr_obj;

void gc_collect(void) {
    gc_collect_start();
    gc_helper_collect_regs_and_stack();
    gc_collect_end();
}

void nlr_jump_fail(void *exception) {
    abort();
}

void mp_hal_stdout_tx_strn_cooked(const char *text, size_t length) {
    platform_write(1, text, length);
}

static int exit_status(mp_obj_t exception) {
    if (mp_obj_exception_match(exception, MP_OBJ_FROM_PTR(&mp_type_SystemExit))) {
        mp_obj_t value = mp_obj_exception_get_value(exception);
        return mp_obj_is_small_int(value) ? MP_OBJ_SMALL_INT_VALUE(value) : value != mp_const_none;
    }
    mp_print_t errors = {&mp_sys_stderr_obj, mp_stream_write_adaptor};
    mp_obj_print_exception(&errors, exception);
    return 1;
}

// Not inlined, so that its locals lie below the stack top that the caller gave the collector.
MP_NOINLINE int interpret(const char *script, const char *library, char *heap, size_t heap_size) {
    gc_init(heap, heap + heap_size);
    mp_init();
    nlr_buf_t handler;
    if (nlr_push(&handler)) {
        return exit_status(MP_OBJ_FROM_PTR(handler.ret_val));
    }
    mp_obj_list_append(mp_sys_path, MP_OBJ_NEW_QSTR(qstr_from_str(library)));
    mp_lexer_t *lexer = mp_lexer_new_from_file(qstr_from_str(script));
    mp_parse_compile_execute(lexer, MP_PARSE_FILE_INPUT, mp_globals_get(), mp_locals_get());
    nlr_pop();
    return 0;
}
