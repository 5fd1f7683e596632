// What rp2040js 1.4.1 lacks, or does unlike the chip.

import { flash, flushCache, rom } from './core.mjs';

const BREAK = 0xbe00;
const RETURN = 0x4770;
const PIO_SLICE_NS = 50_000;
const UART_DATA = 0;
const UART_SENT = 1 << 5;

/** Replaces the boot ROM's flash routines, which it finds in the ROM's own table. */
export function patchRom() {
  const words = new Uint16Array(rom.buffer, rom.byteOffset, rom.length / 2);
  for (let at = words[0x14 / 2] / 2; words[at]; at += 2) {
    const name = String.fromCharCode(words[at] & 255, words[at] >> 8);
    const start = words[at + 1] >> 1;
    const number = ['RE', 'RP', 'FC'].indexOf(name);
    if (number >= 0) words.set([BREAK | number, RETURN], start);
    if (['IF', 'EX', 'CX'].includes(name)) words[start] = RETURN;
  }
}

/** `stall` is told what was done to the flash, and to how many sectors or pages. */
export function mendFlash(chip, stall) {
  chip.onBreak = (number) => {
    const [offset, second, third] = chip.core.registers;
    if (chip.core.PC >= rom.length) throw new Error(`halted at ${chip.core.PC.toString(16)}`);
    if (number === 0) {
      flash.fill(0xff, offset, offset + second);
      stall('erase', second / 4096);
    } else if (number === 1) {
      for (let at = 0; at < third; at++) flash[offset + at] &= chip.readUint8(second + at);
      stall('program', third / 256);
    } else {
      flushCache();
    }
  };
}

export function mendPeripherals(chip, randomBit) {
  // Its setter masks the channel with 12 instead of 7.
  Object.defineProperty(chip.adc, 'activeChannel', {
    get() { return (this.cs >> 12) & 7; },
    set(channel) { this.cs = (this.cs & ~0x7000) | (channel << 12); },
  });
  const oscillator = chip.peripherals[0x40060];
  oscillator.readUint32 = (offset) => (offset === 0x1c ? randomBit() : 0xffffffff);
  for (const channel of chip.dma.channels) {
    channel.scheduleTransfer = () => {
      if (chip.dma.dreq[channel.treq] || channel.treq === 63) channel.transferAlarm.schedule(8);
    };
  }
  chip.uart.forEach((uart) => mendUart(chip, uart));
  chip.pio.forEach((pio) => clockPio(chip, pio));
}

/** For the stand-in of a Pico 2 W: the converter answers at an RP2350's address and DMA request. */
export function answerAsRp2350(chip) {
  chip.peripherals[0x400a0] = chip.adc;
  delete chip.peripherals[0x4004c];
  for (const name of ['setDREQ', 'clearDREQ']) {
    const change = chip.dma[name].bind(chip.dma);
    chip.dma[name] = (request) => change(request === 36 ? 48 : request);
  }
}

/** It asks for more to send only after a byte was sent. */
function mendUart(chip, uart) {
  const write = uart.writeUint32.bind(uart);
  uart.checkInterrupts = () => chip.setInterrupt(uart.irq, !!(uart.interruptStatus & uart.interruptMask));
  uart.writeUint32 = (offset, value) => {
    if (offset === UART_DATA) uart.interruptStatus |= UART_SENT;
    write(offset, value);
    uart.checkInterrupts();
  };
}

/** Runs state machines by the chip's clock. Each may be a slice ahead of it, by `pio.aheadNs`. */
function clockPio(chip, pio) {
  pio.aheadNs = 0;
  pio.run = () => {};
  const write = pio.writeUint32.bind(pio);
  const alarms = pio.machines.map((machine) => {
    // Only the first input pin, which is much quicker to find than all 30.
    Object.defineProperty(machine, 'inPins', { get: () => +chip.gpio[machine.inBase].inputValue });
    const alarm = chip.clock.createAlarm(() => {
      alarm.scheduled = false;
      if (!machine.enabled) return;
      const cycleNs = ((machine.clockDivInt + machine.clockDivFrac / 256) * 1e9) / chip.clkSys;
      do {
        machine.cycles = 0;
        machine.step();
        pio.checkChangedPins();
        pio.aheadNs += Math.max(machine.cycles, 1) * cycleNs;
      } while (pio.aheadNs < PIO_SLICE_NS);
      alarm.schedule(pio.aheadNs);
      pio.aheadNs = 0;
    });
    return alarm;
  });
  pio.writeUint32 = (offset, value) => {
    write(offset, value);
    pio.checkChangedPins();
    alarms.forEach((alarm, at) => pio.machines[at].enabled && !alarm.scheduled && alarm.schedule(8));
  };
}

/** A USB host that answers a read only when it has bytes, and so leaves the chip in peace. */
export class Console {
  constructor(chip, USBCDC, received) {
    this.usb = chip.usbCtrl;
    this.cdc = new USBCDC(this.usb);
    this.cdc.onSerialData = (bytes) => received(Buffer.from(bytes));
    this.unsent = Buffer.alloc(0);
    this.room = 0;
    this.usb.onEndpointRead = (endpoint, size) => {
      if (endpoint !== this.cdc.outEndpoint) return;
      this.room = size;
      this.send(Buffer.alloc(0));
    };
  }

  send(bytes) {
    this.unsent = Buffer.concat([this.unsent, bytes]);
    if (!this.room || !this.unsent.length) return;
    this.usb.endpointReadDone(this.cdc.outEndpoint, this.unsent.subarray(0, this.room));
    this.unsent = this.unsent.subarray(this.room);
    this.room = 0;
  }
}
