// A Pico W whose radio is radio.c, since Debian has no driver for the real one.
#define MICROPY_HW_BOARD_NAME "Raspberry Pi Pico W"
#define MICROPY_HW_FLASH_STORAGE_BYTES (848 * 1024)
#define MICROPY_PY_NETWORK 1
#define MICROPY_PY_NETWORK_HOSTNAME_DEFAULT "PicoW"
#define MICROPY_BOARD_PENDSV_ENTRIES PENDSV_DISPATCH_RADIO,

extern const struct _mp_obj_type_t radio_type;
#define MICROPY_BOARD_NETWORK_INTERFACES { MP_ROM_QSTR(MP_QSTR_WLAN), MP_ROM_PTR(&radio_type) },
