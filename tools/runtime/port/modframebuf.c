// `framebuf` for MONO_VLSB, without text or blit. Tests compare its pixels with the official
// module's. Like that one it fills a pixel at a time, so that emulated timings are not flattered.
#include <stdlib.h>

#include "py/runtime.h"

#define MONO_VLSB (0)

typedef struct {
    mp_obj_base_t base;
    mp_obj_t owner; // keeps the pixels from being collected
    byte *pixels;
    int width, height;
} frame_t;

static void paint(const frame_t *frame, int x, int y, int width, int height, bool lit) {
    int left = MAX(x, 0), right = MIN(x + width, frame->width);
    int bottom = MIN(y + height, frame->height);
    for (y = MAX(y, 0); y < bottom; y++) {
        byte *row = frame->pixels + (y >> 3) * frame->width;
        byte keep = ~(1 << (y & 7)), set = lit << (y & 7);
        for (x = left; x < right; x++) {
            row[x] = (row[x] & keep) | set;
        }
    }
}

// Reads the integers that follow `self`.
static frame_t *unpack(const mp_obj_t *arguments, size_t count, int *numbers) {
    for (size_t i = 0; i < count; i++) {
        numbers[i] = mp_obj_get_int(arguments[i + 1]);
    }
    return MP_OBJ_TO_PTR(arguments[0]);
}

static mp_obj_t frame_new(const mp_obj_type_t *type, size_t count, size_t keywords, const mp_obj_t *arguments) {
    mp_arg_check_num(count, keywords, 4, 4, false);
    mp_buffer_info_t buffer;
    mp_get_buffer_raise(arguments[0], &buffer, MP_BUFFER_WRITE);
    int width = mp_obj_get_int(arguments[1]), height = mp_obj_get_int(arguments[2]);
    if (mp_obj_get_int(arguments[3]) != MONO_VLSB || width < 1 || height < 1
        || (size_t)width * ((height + 7) / 8) > buffer.len) {
        mp_raise_ValueError(NULL);
    }
    frame_t *frame = m_new_obj(frame_t);
    *frame = (frame_t){{type}, arguments[0], buffer.buf, width, height};
    return MP_OBJ_FROM_PTR(frame);
}

static mp_obj_t frame_fill(mp_obj_t self, mp_obj_t colour) {
    frame_t *frame = MP_OBJ_TO_PTR(self);
    paint(frame, 0, 0, frame->width, frame->height, mp_obj_get_int(colour));
    return mp_const_none;
}
static MP_DEFINE_CONST_FUN_OBJ_2(frame_fill_obj, frame_fill);

static mp_obj_t frame_fill_rect(size_t count, const mp_obj_t *arguments) {
    int n[5];
    frame_t *frame = unpack(arguments, 5, n);
    paint(frame, n[0], n[1], n[2], n[3], n[4]);
    return mp_const_none;
}
static MP_DEFINE_CONST_FUN_OBJ_VAR_BETWEEN(frame_fill_rect_obj, 6, 6, frame_fill_rect);

static mp_obj_t frame_rect(size_t count, const mp_obj_t *arguments) {
    if (count > 6 && mp_obj_is_true(arguments[6])) {
        return frame_fill_rect(6, arguments);
    }
    int n[5];
    frame_t *frame = unpack(arguments, 5, n);
    int x = n[0], y = n[1], width = n[2], height = n[3];
    paint(frame, x, y, width, 1, n[4]);
    paint(frame, x, y + height - 1, width, 1, n[4]);
    paint(frame, x, y, 1, height, n[4]);
    paint(frame, x + width - 1, y, 1, height, n[4]);
    return mp_const_none;
}
static MP_DEFINE_CONST_FUN_OBJ_VAR_BETWEEN(frame_rect_obj, 6, 7, frame_rect);

static mp_obj_t frame_hline(size_t count, const mp_obj_t *arguments) {
    int n[4];
    frame_t *frame = unpack(arguments, 4, n);
    paint(frame, n[0], n[1], n[2], 1, n[3]);
    return mp_const_none;
}
static MP_DEFINE_CONST_FUN_OBJ_VAR_BETWEEN(frame_hline_obj, 5, 5, frame_hline);

static mp_obj_t frame_vline(size_t count, const mp_obj_t *arguments) {
    int n[4];
    frame_t *frame = unpack(arguments, 4, n);
    paint(frame, n[0], n[1], 1, n[2], n[3]);
    return mp_const_none;
}
static MP_DEFINE_CONST_FUN_OBJ_VAR_BETWEEN(frame_vline_obj, 5, 5, frame_vline);

static mp_obj_t frame_pixel(size_t count, const mp_obj_t *arguments) {
    int n[3];
    frame_t *frame = unpack(arguments, count - 1, n);
    int x = n[0], y = n[1];
    if (count == 4) {
        paint(frame, x, y, 1, 1, n[2]);
    } else if (x >= 0 && x < frame->width && y >= 0 && y < frame->height) {
        return MP_OBJ_NEW_SMALL_INT(frame->pixels[(y >> 3) * frame->width + x] >> (y & 7) & 1);
    }
    return mp_const_none;
}
static MP_DEFINE_CONST_FUN_OBJ_VAR_BETWEEN(frame_pixel_obj, 3, 4, frame_pixel);

// Bresenham's line: one step along the longer axis for each pixel.
static mp_obj_t frame_line(size_t count, const mp_obj_t *arguments) {
    int n[5];
    frame_t *frame = unpack(arguments, 5, n);
    int at[2] = {n[0], n[1]};
    int span[2] = {abs(n[2] - n[0]), abs(n[3] - n[1])};
    int step[2] = {n[2] > n[0] ? 1 : -1, n[3] > n[1] ? 1 : -1};
    int major = span[1] > span[0], minor = !major;
    int error = -span[major];
    for (int i = 0; i <= span[major]; i++) {
        paint(frame, at[0], at[1], 1, 1, n[4]);
        at[major] += step[major];
        error += 2 * span[minor];
        if (error >= 0) {
            at[minor] += step[minor];
            error -= 2 * span[major];
        }
    }
    return mp_const_none;
}
static MP_DEFINE_CONST_FUN_OBJ_VAR_BETWEEN(frame_line_obj, 6, 6, frame_line);

static const mp_rom_map_elem_t frame_methods_table[] = {
    {MP_ROM_QSTR(MP_QSTR_fill), MP_ROM_PTR(&frame_fill_obj)},
    {MP_ROM_QSTR(MP_QSTR_fill_rect), MP_ROM_PTR(&frame_fill_rect_obj)},
    {MP_ROM_QSTR(MP_QSTR_hline), MP_ROM_PTR(&frame_hline_obj)},
    {MP_ROM_QSTR(MP_QSTR_line), MP_ROM_PTR(&frame_line_obj)},
    {MP_ROM_QSTR(MP_QSTR_pixel), MP_ROM_PTR(&frame_pixel_obj)},
    {MP_ROM_QSTR(MP_QSTR_rect), MP_ROM_PTR(&frame_rect_obj)},
    {MP_ROM_QSTR(MP_QSTR_vline), MP_ROM_PTR(&frame_vline_obj)},
};
static MP_DEFINE_CONST_DICT(frame_methods, frame_methods_table);
static MP_DEFINE_CONST_OBJ_TYPE(frame_type, MP_QSTR_FrameBuffer, MP_TYPE_FLAG_NONE,
    make_new, frame_new, locals_dict, &frame_methods);

static const mp_rom_map_elem_t framebuf_table[] = {
    {MP_ROM_QSTR(MP_QSTR___name__), MP_ROM_QSTR(MP_QSTR_framebuf)},
    {MP_ROM_QSTR(MP_QSTR_FrameBuffer), MP_ROM_PTR(&frame_type)},
    {MP_ROM_QSTR(MP_QSTR_MONO_VLSB), MP_ROM_INT(MONO_VLSB)},
};
static MP_DEFINE_CONST_DICT(framebuf_globals, framebuf_table);
const mp_obj_module_t framebuf_module = {{&mp_type_module}, (mp_obj_dict_t *)&framebuf_globals};
MP_REGISTER_MODULE(MP_QSTR_framebuf, framebuf_module);
