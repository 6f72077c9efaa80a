// @ts-check
// Usage: node simulate.mjs IMAGE SLOW_PATH GOAL_MICROSECONDS ARGUMENT..
//
// Runs one core of an RP2040 at 125 MHz until a breakpoint, and prints what the firmware sends to the
// first UART. It times each call of the function at the address SLOW_PATH, so that a stall is not
// measured by the collector itself, and ends with a line of JSON.

import { readFileSync } from 'node:fs';
import { argv, stdout } from 'node:process';
import { ConsoleLogger, LogLevel, Simulator } from 'rp2040js';

const NANOS_PER_CYCLE = 8;
const FLASH = 0x10000000;
const BOOT_LOADER_BYTES = 0x100;
const WATCHDOG_SCRATCH = 0x4005800c;

/**
 * A model of the cache in front of the flash, which rp2040js lacks. Its shape is the datasheet's:
 * 16 KiB, two ways, and lines of eight bytes. Evicting the way that was used least recently is a
 * guess, and the cost of a miss is that of a quad read at half the core's clock.
 */
class FlashCache {
  static MISS_CYCLES = 56;
  static SETS = 1024;
  /** For each set, the line that was used last and then the other. */
  lines = new Int32Array(2 * FlashCache.SETS).fill(-1);
  misses = 0;

  /** @param {number} address */
  touch(address) {
    if (address >>> 24 !== FLASH >>> 24) return;
    const line = address >>> 3;
    const set = 2 * (line % FlashCache.SETS);
    if (this.lines[set] === line) return;
    if (this.lines[set + 1] !== line) this.misses++;
    this.lines[set + 1] = this.lines[set];
    this.lines[set] = line;
  }
}

const [image, ...words] = argv.slice(2);
const [slowPath, ...firmwareArguments] = words.map(Number);
const goalNanos = 1000 * firmwareArguments[0];
const { rp2040: chip, clock } = new Simulator();
const { core } = chip;
const cache = new FlashCache();
let isRunning = true;

chip.logger = new ConsoleLogger(LogLevel.Error, true);
chip.flash.set(readFileSync(image), BOOT_LOADER_BYTES);
chip.uart[0].onByte = (/** @type {number} */ byte) => stdout.write(Uint8Array.of(byte));
chip.onBreak = () => (isRunning = false);
firmwareArguments.forEach((word, index) => chip.writeUint32(WATCHDOG_SCRATCH + 4 * index, word));
// The core fetches its instructions through these too.
core.readUint8 = (/** @type {number} */ at) => (cache.touch(at), chip.readUint8(at));
core.readUint16 = (/** @type {number} */ at) => (cache.touch(at), chip.readUint16(at));
core.readUint32 = (/** @type {number} */ at) => (cache.touch(at), chip.readUint32(at));
core.VTOR = FLASH + BOOT_LOADER_BYTES;
core.reset();

const totals = { calls: 0, over_goal: 0, max_ns: 0 };
/** @type {{ returnsTo: number, start: number } | undefined} */
let call;

while (isRunning) {
  const address = core.PC & ~1;
  if (address === slowPath) {
    call ??= { returnsTo: core.LR & ~1, start: clock.nanos };
  } else if (address === call?.returnsTo) {
    const nanos = clock.nanos - call.start;
    totals.calls++;
    totals.over_goal += Number(nanos > goalNanos);
    totals.max_ns = Math.max(totals.max_ns, nanos);
    call = undefined;
  }
  const before = cache.misses;
  const cycles = core.executeInstruction() + (cache.misses - before) * FlashCache.MISS_CYCLES;
  clock.tick(cycles * NANOS_PER_CYCLE);
}
console.log(JSON.stringify({ ...totals, cycles: clock.nanos / NANOS_PER_CYCLE, misses: cache.misses }));
