// Dither modulation: a carrier says 0 when its value lies on a lattice of points one step apart, and 1 when it lies
// midway between them. Whatever the picture, the nearest such point is at most half a step away.
import { CODE_BYTES } from '../code.js';
import type { Layer } from './layout.js';

/** From 7.5 levels down to 0.8. A change of contrast stretches the lattice, so the reader tries them all. */
const STEPS_TO_TRY = Array.from({ length: 447 }, (_, index) => 7.5 * 0.995 ** index);
/** The steps that marks are written with. An image gets the largest that stays invisible. */
export const STEPS = STEPS_TO_TRY.filter((step, index) => index % 10 === 0 && step < 6.5 && step > 1);

export function bitOf(code: Buffer, index: number): number {
  return (code.readUInt8(index >> 3) >> (index & 7)) & 1;
}

/** How far a value must move to say `bit`. */
export function distanceTo(bit: number, value: number, dither: number, step: number): number {
  const phase = value / step - dither - bit / 2;
  return (Math.round(phase) - phase) * step;
}

export interface Reading {
  /** For each bit, from 1 (surely 0) to -1 (surely 1). */
  readonly votes: readonly number[];
  /** How near the values lie to the lattice: 1 in a fresh mark, and 0 ± 0.06 without one. */
  readonly fit: number;
}

export function readingOf(votes: readonly number[]): Reading {
  return { votes, fit: votes.reduce((sum, vote) => sum + 2 * vote * vote - 1, 0) / votes.length };
}

/** The reading at the step that fits best. */
export function readValues(layer: Layer, values: readonly number[]): Reading {
  const readings = STEPS_TO_TRY.map((step) =>
    readingOf(
      layer.carriers.map(({ dither }, bit) => Math.cos(2 * Math.PI * ((values[bit] as number) / step - dither))),
    ),
  );
  return readings.reduce((best, reading) => (reading.fit > best.fit ? reading : best));
}

export function codeOf({ votes }: Reading): Buffer {
  return votes.reduce((code, vote, bit) => (vote < 0 ? flip(code, bit) : code), Buffer.alloc(CODE_BYTES) as Buffer);
}

/** The code as read, and with every choice of its least certain bits flipped. The tag tells which one is right. */
export function likelyCodes(reading: Reading, doubtfulBits: number): Buffer[] {
  const byDoubt = reading.votes.map((vote, bit) => ({ bit, certainty: Math.abs(vote) }));
  byDoubt.sort((a, b) => a.certainty - b.certainty);
  const codes = [codeOf(reading)];
  for (const { bit } of byDoubt.slice(0, doubtfulBits)) codes.push(...codes.map((code) => flip(code, bit)));
  return codes;
}

function flip(code: Buffer, bit: number): Buffer {
  const flipped = Buffer.from(code);
  flipped.writeUInt8(code.readUInt8(bit >> 3) ^ (1 << (bit & 7)), bit >> 3);
  return flipped;
}
