// @ts-check
// Usage: node simulate.mjs IMAGE ARGUMENT..
//
// Runs one core of an RP2040 at 125 MHz until a breakpoint. It prints what the firmware sends to the
// first UART, and then the cycles and the misses of the flash cache, as a line of JSON.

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
const { rp2040: chip, clock } = new Simulator();
const { core } = chip;
const cache = new FlashCache();
let isRunning = true;

chip.logger = new ConsoleLogger(LogLevel.Error, true);
chip.flash.set(readFileSync(image), BOOT_LOADER_BYTES);
chip.uart[0].onByte = (byte) => stdout.write(Uint8Array.of(byte));
chip.onBreak = () => (isRunning = false);
words.forEach((word, index) => chip.writeUint32(WATCHDOG_SCRATCH + 4 * index, Number(word)));
// The core fetches its instructions through these too.
core.readUint8 = (address) => (cache.touch(address), chip.readUint8(address));
core.readUint16 = (address) => (cache.touch(address), chip.readUint16(address));
core.readUint32 = (address) => (cache.touch(address), chip.readUint32(address));
core.VTOR = FLASH + BOOT_LOADER_BYTES;
core.reset();

while (isRunning) {
  const before = cache.misses;
  const cycles = core.executeInstruction() + (cache.misses - before) * FlashCache.MISS_CYCLES;
  clock.tick(cycles * NANOS_PER_CYCLE);
}
stdout.write(`${JSON.stringify({ cycles: clock.nanos / NANOS_PER_CYCLE, misses: cache.misses })}\n`);
