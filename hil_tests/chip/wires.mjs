// All that is wired to the board. It outlasts resets and power cuts.

import { wireMeteringChips } from './atm90e32.mjs';
import { ask } from './lines.mjs';
import { Mcp3208 } from './mcp3208.mjs';

const REFERENCE_V = 3.3;
const FIRST_ANALOG_PIN = 26;
const CONVERSION_NS = 2000;
const ESP32_CONVERSION_NS = 35_000; // As timed in MicroPython's issue 7495
const PILOT_PERIOD_NS = 1e6;
const PWM = 4;

/** A signal is a level, plus a sine or a looped recording, which may be switched on and off. */
function volts({ dc = 0, rms = 0, hz = 50, lag_deg = 0, samples, rate_hz, gate_s }, seconds) {
  if (gate_s && seconds % gate_s[1] >= gate_s[0]) return dc;
  if (!samples) return dc + rms * Math.SQRT2 * Math.sin(2 * Math.PI * (hz * seconds - lag_deg / 360));
  const at = seconds * rate_hz;
  const whole = Math.floor(at);
  const before = samples[whole % samples.length];
  return dc + before + (samples[(whole + 1) % samples.length] - before) * (at - whole);
}

export class Wires {
  constructor(wiring, now) {
    Object.assign(this, { wiring, now, analog: {}, inputs: {}, edges: [], pilot: null });
    this.incoming = [[], []];
    this.outgoing = [[], []];
    this.changes = [];
  }

  /** `stall` holds the processor up for so many nanoseconds. */
  attach(chip, stall) {
    this.chip = chip;
    const { adc, clock } = chip;
    const now = () => this.now() + chip.pio[0].aheadNs + chip.pio[1].aheadNs;
    adc.onADCRead = (channel) => {
      adc.currentChannel = channel;
      adc.channelValues[channel] = this.convert(FIRST_ANALOG_PIN + channel, now());
      adc.sampleAlarm.schedule(CONVERSION_NS);
    };
    // For stand_ins/machine.py: a word for each of an ESP32's pins, with its millivolts.
    chip.peripherals[0x40074] = {
      readUint32: (offset) => {
        stall(ESP32_CONVERSION_NS);
        return Math.round(1000 * Math.max(volts(this.analog[offset / 4] ?? {}, now() / 1e9), 0.142));
      },
    };
    if (this.wiring.mcp3208) new Mcp3208(chip, this.wiring.mcp3208, now, this.convert.bind(this));
    if (this.wiring.atm90e32) wireMeteringChips(chip, this.wiring.atm90e32, now, ask);
    for (const pin of this.wiring.watch ?? []) {
      const gpio = chip.gpio[pin];
      gpio.addListener(() => this.changes.push([now() / 1e6, pin, gpio.outputEnable && gpio.outputValue]));
    }
    this.edgeAlarm = clock.createAlarm(() => this.takeEdges());
    this.pilotAlarm = clock.createAlarm(() => this.swingPilot());
    this.lines = chip.uart.map((uart, number) => {
      uart.onByte = (byte) => this.outgoing[number].push(byte);
      return { busy: false, alarm: clock.createAlarm(() => this.takeByte(number)) };
    });
    this.apply({ pilot: this.pilot });
  }

  /** Inputs 0 to 7 are the MCP3208's, and 26 to 28 the chip's own. */
  convert(input, atNs) {
    const count = Math.round((volts(this.analog[input] ?? {}, atNs / 1e9) / REFERENCE_V) * 4096);
    return Math.min(Math.max(count, 0), 4095);
  }

  apply({ analog, inputs, edges = [], uart = {}, pilot }) {
    Object.assign(this.analog, analog);
    Object.assign(this.inputs, inputs);
    if (edges.length) this.edges = [...this.edges, ...edges].sort((a, b) => a[0] - b[0]);
    this.takeEdges();
    for (const [number, bytes] of Object.entries(uart)) {
      this.incoming[number].push(...Buffer.from(bytes, 'hex'));
      if (!this.lines[number].busy) this.takeByte(number);
    }
    if (pilot) {
      this.pilot = pilot;
      this.swingPilot();
    }
  }

  /** An input that is null is left open, and follows its pull. */
  takeEdges() {
    while (this.edges.length && this.edges[0][0] * 1e6 <= this.now() + 1) {
      const [, pin, level] = this.edges.shift();
      this.inputs[pin] = level;
    }
    if (this.edges.length) this.edgeAlarm.schedule(this.edges[0][0] * 1e6 - this.now());
    for (const pin in this.inputs) this.setInput(pin, this.inputs[pin] ?? this.chip.gpio[pin].pullupEnabled);
  }

  setInput(pin, level) {
    const gpio = this.chip.gpio[pin];
    if (gpio.rawInputValue !== !!level) gpio.setInputValue(!!level);
  }

  /** Another charger's pilot, as a comparator shows it. */
  swingPilot() {
    const { pin, duty } = this.pilot;
    const intoNs = (this.now() + 1) % PILOT_PERIOD_NS;
    const highNs = (duty * PILOT_PERIOD_NS) / 10_000;
    this.setInput(pin, intoNs < highNs);
    this.pilotAlarm.schedule((intoNs < highNs ? highNs : PILOT_PERIOD_NS) - intoNs + 1);
  }

  /** Bytes come at the line's rate, and are lost while the UART's buffer is full. */
  takeByte(number) {
    const uart = this.chip.uart[number];
    const line = this.lines[number];
    if (!uart.enabled) this.incoming[number].length = 0;
    line.busy = this.incoming[number].length > 0;
    if (!line.busy) return;
    const byte = this.incoming[number].shift();
    if (!uart.rxFIFO.full) uart.feedByte(byte);
    line.alarm.schedule(10e9 / uart.baudRate);
  }

  /** In hundredths of a per cent, or null while the pin gives no PWM. */
  duty() {
    const pin = this.wiring.pwm;
    if (pin == null || this.chip.gpio[pin].functionSelect !== PWM) return null;
    const { cc, top } = this.chip.pwm.channels[(pin >> 1) & 7];
    return Math.min(Math.round((10_000 * (pin & 1 ? cc >>> 16 : cc & 0xffff)) / (top + 1)), 10_000);
  }

  report() {
    return {
      changes: this.changes.splice(0),
      duty: this.duty(),
      uart: this.outgoing.map((bytes) => Buffer.from(bytes.splice(0)).toString('hex')),
    };
  }
}
