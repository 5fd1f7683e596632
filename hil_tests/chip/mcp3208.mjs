// An MCP3208 at the level of its pins, after figure 5-1 of Microchip's data sheet DS21298.

const SHORTEST_CLOCK_NS = 999; // 1 MHz at 2.7 V
const LAST_REQUEST_CLOCK = 5; // A start bit, single or differential, and three for the channel

export class Mcp3208 {
  /** `convert` is given a channel and a time, and returns the count. */
  constructor(chip, { bus, sck, mosi, miso, cs }, now, convert) {
    Object.assign(this, { convert, selected: false, output: 1 });
    const { gpio } = chip;
    gpio[cs].addListener(() => this.select(gpio[cs].outputEnable && !gpio[cs].outputValue));
    gpio[sck].addListener(() => {
      if (gpio[sck].outputValue) this.rise(+gpio[mosi].outputValue, now());
      else gpio[miso].rawInputValue = !!this.fall(now());
    });
    const spi = chip.spi[bus];
    let answer = 0;
    const done = chip.clock.createAlarm(() => spi.completeTransmit(answer));
    spi.onTransmit = (byte) => {
      const bitNs = 1e9 / spi.clockFrequency;
      for (let bit = 0; bit < 8; bit++) {
        answer = ((answer << 1) | this.output) & 255;
        this.rise((byte >> (7 - bit)) & 1, now() + (bit + 0.5) * bitNs);
        this.fall(now() + (bit + 1) * bitNs);
      }
      done.schedule(8 * bitNs);
    };
  }

  select(selected) {
    Object.assign(this, { selected, clocks: 0, request: 0, output: 1, roseNs: -Infinity });
  }

  rise(input, atNs) {
    if (!this.selected || !(this.clocks || input)) return;
    if (atNs - this.roseNs < SHORTEST_CLOCK_NS) throw new Error('the MCP3208 is clocked too fast');
    this.roseNs = atNs;
    if (++this.clocks <= LAST_REQUEST_CLOCK) this.request = (this.request << 1) | input;
  }

  /** The sample is held one clock after the request. A null bit and twelve of data follow. */
  fall(atNs) {
    const after = this.clocks - LAST_REQUEST_CLOCK - 1;
    if (!this.selected || after < 0) return this.output;
    if (after === 0) this.count = this.request & 8 ? this.convert(this.request & 7, atNs) : 0;
    this.output = after > 12 ? 0 : (this.count >> (12 - after)) & 1;
    return this.output;
  }
}
