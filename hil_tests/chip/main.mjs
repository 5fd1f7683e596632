// An emulated Pico W: node main.mjs BUILD_FOLDER FLASH_IMAGE WIRING_AS_JSON
// It answers each line of JSON with one, and time passes only when asked. See pico.py.

import { createHash } from 'node:crypto';
import { readFileSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';

import { Core, adopt, flash, rom } from './core.mjs';
import { Gauges } from './gauges.mjs';
import { hear, say } from './lines.mjs';
import { Console, answerAsRp2350, mendFlash, mendPeripherals, patchRom } from './mends.mjs';
import { Radio } from './radio.mjs';
import { Wires } from './wires.mjs';

const [folder, image, wiring] = process.argv.slice(2);
const { RP2040, USBCDC } = createRequire(`${folder}/`)('rp2040js');
const { speed = 1, as_rp2350 = false, machine_name } = JSON.parse(wiring);
const CYCLE_NS = 8 / speed; // Of the processor alone. The peripherals keep their 125 MHz.
const MACHINE_NAME = 'Raspberry Pi Pico W with RP2040';
const LONGEST_RUN_NS = 1e6;
const quiet = () => {};

function* seededBits() {
  for (let block = 0; ; block++) {
    for (const byte of createHash('sha256').update(`${block}`).digest()) yield byte & 1;
  }
}

class Board {
  constructor() {
    this.startedNs = 0; // When the present chip came out of reset
    this.idleNs = 0;
    this.power = true;
    this.flashMs = { erase: 45, program: 0.4 }; // Typical of a W25Q16JV; at most 400 and 3
    this.counts = { erase: 0, program: 0, resets: -1 };
    this.serial = [];
    this.frames = [];
    this.bits = seededBits();
    this.gauges = new Gauges(readFileSync(`${folder}/symbols.txt`, 'utf8'));
    this.wires = new Wires(JSON.parse(wiring), () => this.nowNs);
    this.reset();
  }

  get nowNs() {
    return this.startedNs + (this.chip?.clock.nanos ?? 0);
  }

  reset() {
    this.startedNs = this.nowNs;
    const chip = (this.chip = new RP2040());
    chip.logger = { debug: quiet, info: quiet, warn: quiet, error: quiet };
    adopt(chip);
    chip.core.reset();
    chip.core.PC = 0x10000000;
    this.fast = new Core(chip.core);
    this.fast.watched = this.gauges.collect;
    this.stalledUntilNs = 0;
    this.resetting = false;
    this.counts.resets++;
    const watchdog = chip.peripherals[0x40058];
    watchdog.onWatchdogTrigger = () => {
      this.resetting = true;
      watchdog.alarm.enable = false; // Or one that has run out would fire for ever, in no time.
    };
    mendFlash(chip, (kind, count) => {
      this.counts[kind] += count;
      this.stalledUntilNs = this.nowNs + count * this.flashMs[kind] * 1e6;
    });
    mendPeripherals(chip, () => this.bits.next().value);
    this.console = new Console(chip, USBCDC, (bytes) => this.serial.push(bytes));
    this.radio = new Radio(chip, (frame) => this.frames.push(frame.toString('hex')));
    for (const pin of this.wires.wiring.watch ?? []) this.wires.changes.push([this.nowNs / 1e6, pin, false]);
    this.wires.attach(chip, (ns) => { this.stalledUntilNs = this.nowNs + ns; });
    if (as_rp2350) answerAsRp2350(chip);
  }

  run(untilNs) {
    for (let leftNs; (leftNs = untilNs - this.nowNs) >= CYCLE_NS; ) {
      if (this.resetting) this.reset();
      const { clock, core } = this.chip;
      const freeNs = Math.min(leftNs, clock.nextAlarm ? clock.nanosToNextAlarm : leftNs, LONGEST_RUN_NS);
      if (this.stalledUntilNs - this.nowNs >= CYCLE_NS) {
        clock.tick(Math.min(freeNs, this.stalledUntilNs - this.nowNs));
        continue;
      }
      if (this.power && core.interruptsUpdated && core.checkForInterrupts()) core.waiting = false;
      if (core.waiting || !this.power) {
        this.idleNs += freeNs;
        clock.tick(freeNs);
        continue;
      }
      const cycles = this.fast.run((freeNs / CYCLE_NS + 1) | 0);
      this.gauges.look(this.chip, this.fast, cycles);
      clock.tick(cycles * CYCLE_NS);
      if (this.fast.stuck && !core.interruptsUpdated) clock.tick(core.executeInstruction() * CYCLE_NS);
    }
  }

  answer(request) {
    if ((request.power ?? this.power) !== this.power) {
      this.power = request.power;
      this.reset();
    }
    if (request.clear_gauges) this.gauges.clear();
    if (request.save) writeFileSync(request.save, flash);
    if (request.serial) this.console.send(Buffer.from(request.serial, 'hex'));
    Object.assign(this.flashMs, request.flash_ms);
    for (const frame of request.frames ?? []) this.radio.deliver(Buffer.from(frame, 'hex'));
    this.wires.apply(request);
    this.run(this.nowNs + request.run_ms * 1e6);
    return {
      now_ms: this.nowNs / 1e6,
      idle_ms: this.idleNs / 1e6,
      serial: Buffer.concat(this.serial.splice(0)).toString('hex'),
      frames: this.frames.splice(0),
      ...this.counts,
      ...this.gauges.figures,
      ...this.wires.report(),
    };
  }
}

rom.set(readFileSync(`${folder}/bootrom.bin`));
patchRom();
flash.fill(0xff).set(readFileSync(image));
for (let at = 0; machine_name && (at = Buffer.from(flash).indexOf(MACHINE_NAME, at + 1)) > 0; ) {
  flash.set(Buffer.from(machine_name.padStart(MACHINE_NAME.length)), at);
}
const board = new Board();
for (let request; (request = hear()); ) say(board.answer(request));
