// Watches the stack, the heap and the beats from outside, so that the firmware runs unchanged.

const RAM = 0x20000000;
const HEAP_BLOCK_BYTES = 16;
const [THREAD, FIRST_PIO] = [0, 23]; // Exception numbers
export const HEAP_BYTES = 205_440;

export class Gauges {
  /** `symbols` is the image's, as `nm` lists them. */
  constructor(symbols) {
    const address = (name) => parseInt(symbols.match(new RegExp(`^(\\w+) . ${name}$`, 'm'))[1], 16);
    this.stackTop = address('__StackTop');
    this.collect = address('gc_collect');
    this.heapTable = address('__GcHeapStart') - RAM;
    this.clear();
  }

  clear() {
    this.figures = { stack: 0, heap_free: HEAP_BYTES, collections: 0, beat_cycles: 0, longest_beat: 0 };
    this.beat = 0;
  }

  /** Call it after each run of the fast core. */
  look(chip, fast, cycles) {
    const { core } = chip;
    const { figures } = this;
    figures.stack = Math.max(figures.stack, this.stackTop - fast.lowestSp);
    if (core.IPSR === THREAD) this.beat = 0;
    if (core.IPSR === FIRST_PIO) {
      figures.beat_cycles += cycles;
      figures.longest_beat = Math.max(figures.longest_beat, (this.beat += cycles));
    }
    if (core.PC !== fast.watched) return;
    if (core.PC === this.collect) {
      fast.watched = core.LR & ~1;
      return;
    }
    fast.watched = this.collect;
    figures.collections++;
    figures.heap_free = Math.min(figures.heap_free, this.freeBytes(chip.sram));
  }

  /** The collector's table has two bits for each block, which are 0 if it is free. */
  freeBytes(ram) {
    let free = 0;
    for (let block = 0; block < HEAP_BYTES / HEAP_BLOCK_BYTES; block++) {
      if (!((ram[this.heapTable + (block >> 2)] >> (2 * (block & 3))) & 3)) free += HEAP_BLOCK_BYTES;
    }
    return free;
  }
}
