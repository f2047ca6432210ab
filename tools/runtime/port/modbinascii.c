// `binascii`: CRC-32, base64 and hexadecimal. Tests compare it with the official module.

#include "py/objstr.h"
#include "py/runtime.h"

static const char alphabet[] = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";

static const byte *bytes_of(mp_obj_t object, size_t *length) {
    mp_buffer_info_t buffer;
    mp_get_buffer_raise(object, &buffer, MP_BUFFER_READ);
    *length = buffer.len;
    return buffer.buf;
}

// Four bits a step, which is also what the official module costs.
static mp_obj_t binascii_crc32(size_t count, const mp_obj_t *arguments) {
    static uint32_t table[16];
    if (!table[15]) {
        for (uint32_t nibble = 0; nibble < 16; nibble++) {
            uint32_t value = nibble;
            for (int bit = 0; bit < 4; bit++) {
                value = value >> 1 ^ (value & 1 ? 0xedb88320 : 0);
            }
            table[nibble] = value;
        }
    }
    size_t length;
    const byte *data = bytes_of(arguments[0], &length);
    uint32_t crc = ~(uint32_t)(count > 1 ? mp_obj_get_int_truncated(arguments[1]) : 0);
    while (length--) {
        crc ^= *data++;
        crc = crc >> 4 ^ table[crc & 15];
        crc = crc >> 4 ^ table[crc & 15];
    }
    return mp_obj_new_int_from_uint((uint32_t)~crc);
}
static MP_DEFINE_CONST_FUN_OBJ_VAR_BETWEEN(binascii_crc32_obj, 1, 2, binascii_crc32);

static int sextet(byte letter) {
    return letter >= 'A' && letter <= 'Z' ? letter - 'A'
        : letter >= 'a' && letter <= 'z' ? letter - 'a' + 26
        : letter >= '0' && letter <= '9' ? letter - '0' + 52
        : letter == '+' ? 62 : letter == '/' ? 63 : -1;
}

// Characters outside the alphabet are skipped; the text ends where its padding is complete.
static mp_obj_t binascii_a2b_base64(mp_obj_t text) {
    size_t length;
    const byte *letters = bytes_of(text, &length);
    vstr_t decoded;
    vstr_init(&decoded, length * 3 / 4 + 1);
    unsigned bits = 0, pending = 0, pads = 0;
    for (size_t i = 0; i < length; i++) {
        int value = sextet(letters[i]);
        if (value >= 0) {
            bits = bits << 6 | value;
            pending += 6;
            pads = 0;
            if (pending >= 8) {
                pending -= 8;
                decoded.buf[decoded.len++] = bits >> pending;
            }
        } else if (letters[i] == '=' && 2 * ++pads >= pending && (pending == 2 || pending == 4)) {
            pending = 0;
            break;
        }
    }
    if (pending) {
        mp_raise_ValueError(MP_ERROR_TEXT("incorrect padding"));
    }
    return mp_obj_new_bytes_from_vstr(&decoded);
}
static MP_DEFINE_CONST_FUN_OBJ_1(binascii_a2b_base64_obj, binascii_a2b_base64);

static mp_obj_t binascii_b2a_base64(size_t count, const mp_obj_t *arguments, mp_map_t *keywords) {
    static const mp_arg_t options[] = {{MP_QSTR_newline, MP_ARG_BOOL, {.u_bool = true}}};
    mp_arg_val_t newline;
    mp_arg_parse_all(count - 1, arguments + 1, keywords, 1, options, &newline);
    size_t length;
    const byte *data = bytes_of(arguments[0], &length);
    vstr_t text;
    vstr_init(&text, (length + 2) / 3 * 4 + 2);
    for (size_t at = 0; at < length; at += 3) {
        size_t present = MIN(3, length - at);
        uint32_t group = 0;
        for (size_t i = 0; i < present; i++) {
            group |= data[at + i] << (16 - 8 * i);
        }
        for (size_t i = 0; i < 4; i++) {
            text.buf[text.len++] = i <= present ? alphabet[group >> (18 - 6 * i) & 63] : '=';
        }
    }
    if (newline.u_bool) {
        text.buf[text.len++] = '\n';
    }
    return mp_obj_new_bytes_from_vstr(&text);
}
static MP_DEFINE_CONST_FUN_OBJ_KW(binascii_b2a_base64_obj, 1, binascii_b2a_base64);

static mp_obj_t binascii_hexlify(size_t count, const mp_obj_t *arguments) {
    return mp_obj_bytes_hex(count, arguments, &mp_type_bytes);
}
static MP_DEFINE_CONST_FUN_OBJ_VAR_BETWEEN(binascii_hexlify_obj, 1, 2, binascii_hexlify);

static mp_obj_t binascii_unhexlify(mp_obj_t text) {
    return mp_obj_bytes_fromhex(MP_OBJ_FROM_PTR(&mp_type_bytes), text);
}
static MP_DEFINE_CONST_FUN_OBJ_1(binascii_unhexlify_obj, binascii_unhexlify);

static const mp_rom_map_elem_t binascii_table[] = {
    {MP_ROM_QSTR(MP_QSTR___name__), MP_ROM_QSTR(MP_QSTR_binascii)},
    {MP_ROM_QSTR(MP_QSTR_a2b_base64), MP_ROM_PTR(&binascii_a2b_base64_obj)},
    {MP_ROM_QSTR(MP_QSTR_b2a_base64), MP_ROM_PTR(&binascii_b2a_base64_obj)},
    {MP_ROM_QSTR(MP_QSTR_crc32), MP_ROM_PTR(&binascii_crc32_obj)},
    {MP_ROM_QSTR(MP_QSTR_hexlify), MP_ROM_PTR(&binascii_hexlify_obj)},
    {MP_ROM_QSTR(MP_QSTR_unhexlify), MP_ROM_PTR(&binascii_unhexlify_obj)},
};
static MP_DEFINE_CONST_DICT(binascii_globals, binascii_table);
const mp_obj_module_t binascii_module = {{&mp_type_module}, (mp_obj_dict_t *)&binascii_globals};
MP_REGISTER_EXTENSIBLE_MODULE(MP_QSTR_binascii, binascii_module);
