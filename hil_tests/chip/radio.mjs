// The other side of board/radio.c: it passes Ethernet frames between the chip and the test.

const RAM = 0x20000000;
const IRQ = 24;
const [BUFFER, SEND, RECEIVE, JOINED] = [0, 4, 8, 12];
const MOST_WAITING = 32;

export class Radio {
  constructor(chip, sent) {
    Object.assign(this, { chip, sent, buffer: 0, joined: 0, waiting: [] });
    chip.peripherals[0x40070] = this;
  }

  deliver(frame) {
    if (!this.joined || this.waiting.length >= MOST_WAITING) return;
    this.waiting.push(frame);
    this.chip.setInterrupt(IRQ, true);
  }

  readUint32(offset) {
    if (offset !== RECEIVE) return this.joined;
    const frame = this.waiting.shift() ?? [];
    this.chip.sram.set(frame, this.buffer);
    this.chip.setInterrupt(IRQ, this.waiting.length > 0);
    return frame.length;
  }

  writeUint32Atomic(offset, value) {
    if (offset === BUFFER) this.buffer = value - RAM;
    if (offset === JOINED) this.joined = value;
    if (offset === SEND && this.joined) {
      this.sent(Buffer.from(this.chip.sram.subarray(this.buffer, this.buffer + value)));
    }
  }
}
