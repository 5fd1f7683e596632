// The Cortex-M0+'s everyday instructions, several times faster than rp2040js runs them, behind a
// model of the flash cache. Peripherals, exceptions and rare instructions are left to rp2040js.

const RAM = 0x20000000;
const RAM_BYTES = 264 * 1024;
const FLASH = 0x10000000;
export const FLASH_BYTES = 2 * 1024 * 1024;
const ROM_BYTES = 16 * 1024;
// Flash and ROM are mirrored behind the RAM in one buffer, so that a load is one look-up.
const FLASH_AT = RAM_BYTES;
const ROM_AT = FLASH_AT + FLASH_BYTES;
// The cache has 16 kB in two ways, with lines of 8 bytes.
const SETS = 1024;
const MISS_CYCLES = 50;

const memory = new ArrayBuffer(ROM_AT + ROM_BYTES);
const u8 = new Uint8Array(memory);
const u16 = new Uint16Array(memory);
const i32 = new Int32Array(memory);
const r = new Int32Array(16);
const tags = new Int32Array(2 * SETS); // Of each set, the line used last and the one before

export const flash = u8.subarray(FLASH_AT, ROM_AT);
export const rom = u8.subarray(ROM_AT);

/** Has an RP2040 use this module's memory, of which the flash outlasts it. */
export function adopt(chip) {
  chip.core.registers = new Uint32Array(r.fill(0).buffer);
  chip.sram = u8.subarray(0, RAM_BYTES).fill(0);
  chip.sramView = new DataView(memory, 0, RAM_BYTES);
  chip.flash = flash;
  chip.flashView = new DataView(memory, FLASH_AT, FLASH_BYTES);
  chip.bootrom = new Uint32Array(memory, ROM_AT, ROM_BYTES / 4);
  flushCache();
}

export function flushCache() {
  tags.fill(0);
}

/** Returns the cycles that reading this address of the flash waits. */
function waitFor(address) {
  const line = address >> 3;
  const set = (line & (SETS - 1)) << 1;
  const last = tags[set];
  if (last === line) return 0;
  const hit = tags[set + 1] === line;
  tags[set + 1] = last;
  tags[set] = line;
  return hit ? 0 : MISS_CYCLES;
}

function placeOf(address) {
  if ((address - RAM) >>> 0 < RAM_BYTES) return address - RAM;
  if ((address - FLASH) >>> 0 < FLASH_BYTES) return address - FLASH + FLASH_AT;
  return address >>> 0 < ROM_BYTES ? address + ROM_AT : -1;
}

function holds(condition, nz, c, v) {
  switch (condition >> 1) {
    case 0: return nz === 0;
    case 1: return c === 1;
    case 2: return nz < 0;
    case 3: return v < 0;
    case 4: return c === 1 && nz !== 0;
    case 5: return (nz ^ v) >= 0;
    default: return (nz ^ v) >= 0 && nz !== 0;
  }
}

// Loads and stores, numbered as in the instructions with a register offset.
const STR = 0, STRH = 1, STRB = 2, LDRSB = 3, LDR = 4, LDRH = 5, LDRB = 6;

export class Core {
  constructor(core) {
    this.core = core;
    this.watched = 0; // A call or return to this address ends the run.
    this.lowestSp = 0; // In the last run
    this.stuck = false; // Whether the next instruction is one for rp2040js
  }

  /** Runs for about so many cycles or until it is stuck, and returns how many it took. */
  run(limit) {
    const { core, watched } = this;
    // `nz` is the last result, and the sign of `v` is the overflow flag.
    let nz = core.Z ? 0 : core.N ? -1 : 1, c = core.C ? 1 : 0, v = core.V ? -1 : 0;
    let pc = r[15] & ~1, cycles = 0, line = -1, shift = 0, lowest = r[13];
    this.stuck = true;
    run: for (;;) {
      if (cycles >= limit) { this.stuck = false; break; }
      if (pc >> 3 !== line) {
        line = pc >> 3;
        shift = placeOf(pc) - pc | 0;
        if (pc >> 28 === 1) cycles += waitFor(pc);
      }
      const op = u16[(pc + shift) >> 1], d = op & 7, n = (op >> 3) & 7, high = (op >> 8) & 7;
      let a = 0, b = 0, carry = 0, to = d, access = -1, address = 0, sum = false, next = pc + 2 | 0;
      switch (op >> 11) {
        case 0: a = r[n]; b = (op >> 6) & 31; if (b) c = (a >>> (32 - b)) & 1; r[d] = nz = a << b; break;
        case 1: a = r[n]; b = ((op >> 6) - 1) & 31; c = (a >>> b) & 1; r[d] = nz = (a >>> b) >>> 1 | 0; break;
        case 2: a = r[n]; b = ((op >> 6) - 1) & 31; c = (a >> b) & 1; r[d] = nz = (a >> b) >> 1; break;
        case 3:
          a = r[n]; b = op & 0x400 ? (op >> 6) & 7 : r[(op >> 6) & 7]; sum = true;
          if (op & 0x200) { b = ~b; carry = 1; }
          break;
        case 4: r[high] = nz = op & 255; break;
        case 5: a = r[high]; b = ~(op & 255); carry = 1; to = -1; sum = true; break;
        case 6: a = r[high]; b = op & 255; to = high; sum = true; break;
        case 7: a = r[high]; b = ~(op & 255); carry = 1; to = high; sum = true; break;
        case 8:
          if (op & 0x400) { // With high registers
            const m = (op >> 3) & 15, kind = (op >> 8) & 3;
            to = d | (op >> 4) & 8;
            b = m === 15 ? pc + 4 | 0 : r[m];
            if (kind === 3) {
              if (b < 0) break run; // A return from an exception
              if (op & 0x80) r[14] = next | 1;
              next = b & ~1; cycles++;
            } else if (kind === 1) {
              a = r[to]; b = ~b; carry = 1; to = -1; sum = true;
            } else if (to === 15) {
              next = (kind ? b : b + pc + 4) & ~1; cycles++;
            } else {
              r[to] = kind ? b : r[to] + b | 0;
              if (r[13] < lowest) lowest = r[13];
            }
            break;
          }
          a = r[d]; b = r[n];
          switch ((op >> 6) & 15) {
            case 0: r[d] = nz = a & b; break;
            case 1: r[d] = nz = a ^ b; break;
            case 2: b &= 255; if (b) c = b > 32 ? 0 : (a >>> (32 - b)) & 1; r[d] = nz = b > 31 ? 0 : a << b; break;
            case 3: b &= 255; if (b) c = b > 32 ? 0 : (a >>> (b - 1)) & 1; r[d] = nz = b > 31 ? 0 : a >>> b | 0; break;
            case 4: b &= 255; if (b) c = (a >> (b > 32 ? 31 : b - 1)) & 1; r[d] = nz = a >> (b > 31 ? 31 : b); break;
            case 5: carry = c; sum = true; break;
            case 6: b = ~b; carry = c; sum = true; break;
            case 7: r[d] = nz = a >>> b | a << -b; if (b & 255) c = nz >>> 31; break;
            case 8: nz = a & b; break;
            case 9: a = 0; b = ~b; carry = 1; sum = true; break;
            case 10: b = ~b; carry = 1; to = -1; sum = true; break;
            case 11: to = -1; sum = true; break;
            case 12: r[d] = nz = a | b; break;
            case 13: r[d] = nz = Math.imul(a, b); break;
            case 14: r[d] = nz = a & ~b; break;
            default: r[d] = nz = ~b;
          }
          break;
        case 9: access = LDR; to = high; address = ((pc + 4) & ~3) + ((op & 255) << 2) | 0; break;
        case 10: case 11: access = (op >> 9) & 7; address = r[n] + r[(op >> 6) & 7] | 0; break;
        case 12: access = STR; address = r[n] + ((op >> 4) & 124) | 0; break;
        case 13: access = LDR; address = r[n] + ((op >> 4) & 124) | 0; break;
        case 14: access = STRB; address = r[n] + ((op >> 6) & 31) | 0; break;
        case 15: access = LDRB; address = r[n] + ((op >> 6) & 31) | 0; break;
        case 16: access = STRH; address = r[n] + ((op >> 5) & 62) | 0; break;
        case 17: access = LDRH; address = r[n] + ((op >> 5) & 62) | 0; break;
        case 18: access = STR; to = high; address = r[13] + ((op & 255) << 2) | 0; break;
        case 19: access = LDR; to = high; address = r[13] + ((op & 255) << 2) | 0; break;
        case 20: r[high] = ((pc + 4) & ~3) + ((op & 255) << 2); break;
        case 21: r[high] = r[13] + ((op & 255) << 2); break;
        case 22:
          if (high === 0) r[13] += op & 128 ? -((op & 127) << 2) : (op & 127) << 2;
          else if (high === 2) { b = op & 64 ? 24 : 16; r[d] = op & 128 ? r[n] << b >>> b : r[n] << b >> b; }
          else if (high >> 1 === 2) { // Push
            a = (r[13] - RAM) >> 2;
            if (op & 256) { i32[--a] = r[14]; cycles++; }
            for (b = 7; b >= 0; b--) if ((op >> b) & 1) { i32[--a] = r[b]; cycles++; }
            r[13] = (a << 2) + RAM;
          } else break run;
          if (r[13] < lowest) lowest = r[13];
          break;
        case 23: // Pop
          if (high >> 1 !== 2) break run;
          a = (r[13] - RAM) >> 2;
          if (op & 256) {
            for (b = op & 255, address = a; b; b &= b - 1) address++;
            if (i32[address] < 0) break run;
            next = i32[address] & ~1; cycles += 2;
            if (next === watched) limit = 0;
          }
          for (b = 0; b < 8; b++) if ((op >> b) & 1) { r[b] = i32[a++]; cycles++; }
          r[13] = ((a + ((op >> 8) & 1)) << 2) + RAM;
          break;
        case 24: case 25: // Store or load several
          address = r[high]; a = placeOf(address) >> 2;
          if (a < 0 || address & 3 || (!(op & 0x800) && a >= RAM_BYTES >> 2)) break run;
          for (b = 0; b < 8; b++) {
            if (!((op >> b) & 1)) continue;
            if (op & 0x800) r[b] = i32[a++]; else i32[a++] = r[b];
            cycles += address >> 28 === 1 ? 1 + waitFor(address) : 1;
            address = address + 4 | 0;
          }
          if (!(op & 0x800 && (op >> high) & 1)) r[high] = address;
          break;
        case 26: case 27:
          a = (op >> 8) & 15;
          if (a >= 14) break run;
          if (holds(a, nz, c, v) !== ((a & 1) === 1)) { next = pc + 4 + (op << 24 >> 23) | 0; cycles++; }
          break;
        case 28: next = pc + 4 + (op << 21 >> 20) | 0; cycles++; break;
        case 30: // A call, within 4 MiB
          b = u16[((pc + shift) >> 1) + 1];
          if (b >> 11 !== 31) break run;
          r[14] = pc + 5; next = pc + 4 + (op << 21 >> 9) + ((b & 0x7ff) << 1) | 0;
          cycles += pc >> 28 === 1 ? 2 + waitFor(pc + 2) : 2;
          if (next === watched) limit = 0;
          break;
        default: break run;
      }
      if (sum) {
        nz = a + b + carry | 0;
        c = ((a & b) | ((a | b) & ~nz)) >>> 31;
        v = (a ^ nz) & (b ^ nz);
        if (to >= 0) r[to] = nz;
      } else if (access >= 0) {
        a = placeOf(address);
        if (a < 0 || (a >= RAM_BYTES && access <= STRB)) break;
        if (address & (access & 3 ? (access & 3) === 1 || access === 7 ? 1 : 0 : 3)) {
          throw new Error(`unaligned access to ${address.toString(16)} at ${pc.toString(16)}`);
        }
        cycles += address >> 28 === 1 ? 1 + waitFor(address) : 1;
        switch (access) {
          case STR: i32[a >> 2] = r[to]; break;
          case STRH: u16[a >> 1] = r[to]; break;
          case STRB: u8[a] = r[to]; break;
          case LDRSB: r[to] = u8[a] << 24 >> 24; break;
          case LDR: r[to] = i32[a >> 2]; break;
          case LDRH: r[to] = u16[a >> 1]; break;
          case LDRB: r[to] = u8[a]; break;
          default: r[to] = u16[a >> 1] << 16 >> 16;
        }
      }
      pc = next;
      cycles++;
    }
    r[15] = pc;
    core.N = nz < 0; core.Z = nz === 0; core.C = c === 1; core.V = v < 0;
    this.lowestSp = lowest;
    return cycles;
  }
}
