set(PICO_BOARD "pico")
set(MICROPY_PY_LWIP ON)
set(MICROPY_SOURCE_BOARD ${MICROPY_BOARD_DIR}/radio.c)
set(MICROPY_FROZEN_MANIFEST ${MICROPY_BOARD_DIR}/manifest.py)
# Takes what the radio's driver would, so that Python has a real Pico W's 205,440 bytes.
set(MICROPY_C_HEAP_SIZE 8536)
