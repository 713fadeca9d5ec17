import { Refused } from '../job.js';
import { bitOf, distanceTo, STEPS } from './lattice.js';
import type { Carrier, Layer } from './layout.js';
import { LUMA_WEIGHTS, type Raster, samplesPerLevel } from './raster.js';
import { asStored, measure } from './view.js';

/** The most that any sample changes, in levels. */
const MAX_SHIFT = 12;
/** 40 dB is a mean squared error of 6.5. The rest is left for rounding and for the JPEG encoder. */
const MAX_SQUARED_ERROR = 5.7;
/** With this many pairs to a bit, noise averages out so well that a larger step would only show more. */
const AMPLE = { pairsPerBit: 200, step: 4.5 };

/**
 * What shifting a carrier's pixels in one direction achieves. Samples stop at black and white and transparent ones
 * count for less, so the answer is a table: entry n is what the shift from n to n + 1 levels adds.
 */
interface Response {
  /** To the value of the carrier. */
  readonly gain: readonly number[];
  /** The share of the samples that still move. */
  readonly moving: readonly number[];
}

/** A shift of a carrier's plus cells, in levels; its minus cells get the opposite. */
interface Move {
  readonly shift: number;
  readonly squaredError: number;
}

/** Writes the code into the pixels of one layer. */
export function embed(raster: Raster, layer: Layer, code: Buffer): void {
  for (const [index, { carrier, moves }] of plan(raster, layer).entries()) {
    shiftPixels(raster, layer, carrier, (moves[bitOf(code, index)] as Move).shift);
  }
}

/**
 * The moves that make each carrier say 0 and 1. The step is judged by the costlier move of every carrier, so neither
 * it nor a refusal depends on the code.
 */
function plan(raster: Raster, layer: Layer): { carrier: Carrier; moves: Move[] }[] {
  const values = measure(asStored(raster), layer);
  const surveys = layer.carriers.map((carrier, index) => ({
    carrier,
    value: values[index] as number,
    ...survey(raster, layer, carrier),
  }));
  const ample = layer.carriers.every(({ pairs }) => pairs.length >= AMPLE.pairsPerBit);

  for (const step of STEPS.filter((step) => !ample || step <= AMPLE.step)) {
    const choices = surveys.map(({ carrier, value, up, down }) => ({
      carrier,
      moves: [0, 1].map((bit) => {
        const distance = distanceTo(bit, value, carrier.dither, step);
        const rise = distance < 0 ? distance + step : distance;
        const [raise, lower] = [solve(up, rise), solve(down, step - rise)];
        return raise.squaredError <= lower.squaredError ? raise : { ...lower, shift: -lower.shift };
      }),
    }));
    const worst = choices.reduce((sum, { moves }) => sum + Math.max(...moves.map((move) => move.squaredError)), 0);
    if (worst / choices.length <= MAX_SQUARED_ERROR) return choices;
  }
  throw new Refused('no_room');
}

/** The shift that changes a carrier's value by `distance`, at infinite cost if there is none. */
function solve({ gain, moving }: Response, distance: number): Move {
  let remaining = distance;
  let squaredError = 0;
  for (let level = 0; level < MAX_SHIFT; level++) {
    const levelGain = gain[level] as number;
    if (levelGain === 0) break;
    const part = Math.min(1, remaining / levelGain);
    squaredError += part * (moving[level] as number) * (2 * level + 1);
    if (part < 1) return { shift: level + part, squaredError };
    remaining -= levelGain;
  }
  return { shift: 0, squaredError: Number.POSITIVE_INFINITY };
}

/** How a carrier responds to being raised and lowered. */
function survey(raster: Raster, layer: Layer, carrier: Carrier): { up: Response; down: Response } {
  const { samples, channels } = raster;
  const level = samplesPerLevel(raster);
  // Samples by the room they have when the carrier is raised. Lowering it, they have the rest of the 255 levels.
  const weights = new Float64Array(256);
  const counts = new Float64Array(256);
  forEachRow(raster, layer, carrier, (start, end, sign) => {
    for (let at = start; at < end; at += channels) {
      const opacity = opacityAt(raster, layer, at);
      if (opacity === 0) continue;
      for (let channel = 0; channel < 3; channel++) {
        const sample = samples[at + channel] as number;
        const value = level === 1 ? sample : Math.round(sample / level);
        const room = sign > 0 ? 255 - value : value;
        (weights[room] as number) += opacity * (LUMA_WEIGHTS[channel] as number);
        (counts[room] as number) += 1 / 3;
      }
    }
  });

  const pixels = 2 * carrier.pairs.length * layer.cellSide ** 2;
  const withRoom = (byRoom: Float64Array) =>
    Array.from({ length: MAX_SHIFT }, (_, shift) => byRoom.subarray(shift + 1).reduce((a, b) => a + b) / pixels);
  return {
    up: { gain: withRoom(weights), moving: withRoom(counts) },
    down: { gain: withRoom(weights.toReversed()), moving: withRoom(counts.toReversed()) },
  };
}

function shiftPixels(raster: Raster, layer: Layer, carrier: Carrier, shift: number): void {
  const { samples } = raster;
  const level = samplesPerLevel(raster);
  // Samples are whole numbers, so each pixel hands its rounding error on to the next.
  let owed = 0;
  forEachRow(raster, layer, carrier, (start, end, sign) => {
    for (let at = start; at < end; at += raster.channels) {
      if (opacityAt(raster, layer, at) === 0) continue;
      owed += shift * level;
      const change = Math.round(owed);
      owed -= change;
      for (let channel = at; channel < at + 3; channel++) {
        samples[channel] = Math.max(0, Math.min(255 * level, (samples[channel] as number) + sign * change));
      }
    }
  });
}

function opacityAt(raster: Raster, layer: Layer, at: number): number {
  return layer.backdrop === undefined ? 1 : (raster.samples[at + 3] as number) / (255 * samplesPerLevel(raster));
}

/** Visits each row of each cell of a carrier, as a range of samples. */
function forEachRow(
  { width, channels }: Raster,
  { cellSide }: Layer,
  { pairs }: Carrier,
  visit: (start: number, end: number, sign: 1 | -1) => void,
): void {
  const visitCell = (left: number, top: number, sign: 1 | -1) => {
    for (let y = top; y < top + cellSide; y++) {
      const start = (y * width + left) * channels;
      visit(start, start + cellSide * channels, sign);
    }
  };
  for (const { plusX, minusX, y } of pairs) {
    visitCell(plusX, y, 1);
    visitCell(minusX, y, -1);
  }
}
