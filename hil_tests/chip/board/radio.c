// network.WLAN over four registers that the emulator serves. See ../radio.mjs.

#include "py/mphal.h"
#include "py/runtime.h"
#include "extmod/modnetwork.h"
#include "hardware/irq.h"
#include "lwip/dns.h"
#include "lwip/etharp.h"
#include "lwip/netif.h"
#include "netif/ethernet.h"
#include "pendsv.h"

#define RADIO_IRQ 24

static volatile struct {
    uint32_t buffer; // Where frames are read from and written to
    uint32_t send; // Writing a length sends that much.
    uint32_t receive; // Reading fetches a frame, and gives its length or 0.
    uint32_t joined;
} *const radio = (void *)0x40070000;

static const uint8_t mac[6] = {2, 0, 0, 0, 0, 2};
static uint8_t frame[1536];
static struct netif interface;
static const mp_obj_base_t wlan = {&radio_type};

static err_t transmit(struct netif *netif, struct pbuf *packet) {
    radio->send = pbuf_copy_partial(packet, frame, sizeof frame, 0);
    return ERR_OK;
}

static void receive_all(void) {
    for (uint32_t size; (size = radio->receive);) {
        struct pbuf *packet = pbuf_alloc(PBUF_RAW, size, PBUF_POOL);
        if (packet && (pbuf_take(packet, frame, size) || interface.input(packet, &interface))) {
            pbuf_free(packet);
        }
    }
    irq_set_enabled(RADIO_IRQ, true);
}

static void on_frame(void) {
    irq_set_enabled(RADIO_IRQ, false);
    pendsv_schedule_dispatch(PENDSV_DISPATCH_RADIO, receive_all);
}

static err_t set_up(struct netif *netif) {
    netif->linkoutput = transmit;
    netif->output = etharp_output;
    netif->mtu = 1500;
    netif->flags = NETIF_FLAG_BROADCAST | NETIF_FLAG_ETHARP | NETIF_FLAG_LINK_UP;
    netif->hwaddr_len = sizeof mac;
    memcpy(netif->hwaddr, mac, sizeof mac);
    return ERR_OK;
}

static mp_obj_t wlan_new(const mp_obj_type_t *type, size_t n, size_t n_kw, const mp_obj_t *args) {
    return MP_OBJ_FROM_PTR(&wlan);
}

static mp_obj_t wlan_active(mp_obj_t self, mp_obj_t on) {
    if (!interface.linkoutput) {
        ip4_addr_t address, mask, router;
        IP4_ADDR(&address, 192, 0, 2, 2);
        IP4_ADDR(&mask, 255, 255, 255, 0);
        IP4_ADDR(&router, 192, 0, 2, 1);
        radio->buffer = (uint32_t)frame;
        pendsv_suspend();
        netif_add(&interface, &address, &mask, &router, NULL, set_up, ethernet_input);
        netif_set_default(&interface);
        netif_set_up(&interface);
        dns_setserver(0, &interface.gw);
        pendsv_resume();
        irq_set_exclusive_handler(RADIO_IRQ, on_frame);
        irq_set_enabled(RADIO_IRQ, true);
    }
    return mp_const_none;
}
static MP_DEFINE_CONST_FUN_OBJ_2(wlan_active_obj, wlan_active);

static mp_obj_t wlan_config(mp_obj_t self, mp_obj_t name) {
    return mp_obj_new_bytes(mac, sizeof mac);
}
static MP_DEFINE_CONST_FUN_OBJ_2(wlan_config_obj, wlan_config);

static mp_obj_t wlan_connect(mp_obj_t self, mp_obj_t ssid, mp_obj_t password) {
    radio->joined = 1;
    return mp_const_none;
}
static MP_DEFINE_CONST_FUN_OBJ_3(wlan_connect_obj, wlan_connect);

static mp_obj_t wlan_disconnect(mp_obj_t self) {
    radio->joined = 0;
    return mp_const_none;
}
static MP_DEFINE_CONST_FUN_OBJ_1(wlan_disconnect_obj, wlan_disconnect);

static mp_obj_t wlan_isconnected(mp_obj_t self) {
    return mp_obj_new_bool(radio->joined);
}
static MP_DEFINE_CONST_FUN_OBJ_1(wlan_isconnected_obj, wlan_isconnected);

static mp_obj_t wlan_ifconfig(mp_obj_t self) {
    return mod_network_nic_ifconfig(&interface, 0, NULL);
}
static MP_DEFINE_CONST_FUN_OBJ_1(wlan_ifconfig_obj, wlan_ifconfig);

static const mp_rom_map_elem_t wlan_methods[] = {
    { MP_ROM_QSTR(MP_QSTR_active), MP_ROM_PTR(&wlan_active_obj) },
    { MP_ROM_QSTR(MP_QSTR_config), MP_ROM_PTR(&wlan_config_obj) },
    { MP_ROM_QSTR(MP_QSTR_connect), MP_ROM_PTR(&wlan_connect_obj) },
    { MP_ROM_QSTR(MP_QSTR_disconnect), MP_ROM_PTR(&wlan_disconnect_obj) },
    { MP_ROM_QSTR(MP_QSTR_isconnected), MP_ROM_PTR(&wlan_isconnected_obj) },
    { MP_ROM_QSTR(MP_QSTR_ifconfig), MP_ROM_PTR(&wlan_ifconfig_obj) },
};
static MP_DEFINE_CONST_DICT(wlan_dict, wlan_methods);

MP_DEFINE_CONST_OBJ_TYPE(
    radio_type, MP_QSTR_WLAN, MP_TYPE_FLAG_NONE, make_new, wlan_new, locals_dict, &wlan_dict);
