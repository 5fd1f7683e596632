// Lines of JSON to and from the test. They block, so that the chip can ask amid an instruction.

import { readSync, writeSync } from 'node:fs';

const chunk = Buffer.alloc(1 << 16);

export function say(value, prefix = '') {
  const bytes = Buffer.from(`${prefix}${JSON.stringify(value)}\n`);
  for (let at = 0; at < bytes.length; ) at += writeSync(1, bytes, at);
}

/** Returns null once the test has gone. It never sends a second line before it has an answer. */
export function hear() {
  let line = '';
  while (!line.endsWith('\n')) {
    const size = readSync(0, chunk);
    if (!size) return null;
    line += chunk.toString('latin1', 0, size);
  }
  return JSON.parse(line);
}

export function ask(question) {
  say(question, '?');
  return hear();
}
