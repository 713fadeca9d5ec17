// A leaked image may have been turned, flattened or scaled. Each guess at what happened to it gives one reading.
import { resize } from './codec.js';
import { type Reading, readValues } from './lattice.js';
import { cellSideFor, type Layer, layOut, OPAQUE, TRANSPARENT } from './layout.js';
import { isTransparent, type Raster } from './raster.js';
import { rehearse } from './rehearsal.js';
import { Span } from './span.js';
import { asStored, byCarrier, measure, measurePairs, orientations, type View } from './view.js';

/** How much of the mark a scaler may have left. */
const GAINS = [0.85, 1, 0.7, 0.55];

export function layersFor(key: Buffer, raster: Raster): Layer[] {
  return layOut(key, raster.width, raster.height, isTransparent(raster) ? TRANSPARENT : OPAQUE);
}

/** Readings of an image that still has the size it was marked at. */
export function* readAlone(key: Buffer, suspect: Raster): Generator<Reading> {
  for (const view of orientations(suspect)) {
    for (const backdrops of [OPAQUE, TRANSPARENT]) {
      for (const layer of layOut(key, view.width, view.height, backdrops)) {
        yield readValues(layer, measure(view, layer));
      }
    }
  }
}

/**
 * Readings of a scaled copy. Scaling changes a carrier's value by more than the mark does, and every scaler does it
 * differently. So the original is scaled in several ways, and what no blend of those explains is taken for the mark.
 */
export async function* readAgainst(key: Buffer, suspect: Raster, original: Raster): AsyncGenerator<Reading> {
  const { width, height } = original;
  const scale = Math.sqrt((suspect.width * suspect.height) / (width * height));
  if (scale * cellSideFor(width, height) < 0.9) return;

  const turned = (suspect.width - suspect.height) * (width - height) < 0;
  const [across, down] = turned ? [suspect.height, suspect.width] : [suspect.width, suspect.height];
  const restored = await (turned ? resize(suspect, height, width) : resize(suspect, width, height));
  const views = orientations(restored).filter((view) => view.width === width);
  const layers = layersFor(key, original);
  if (layers.length === TRANSPARENT.length) {
    for (const read of await rehearse(original, layers, across, down)) yield* views.map(read);
  }

  const models = layers.map((layer) => ({
    layer,
    host: measurePairs(asStored(original), layer),
    explained: new Span(),
  }));
  for await (const view of imitations(original, across, down)) {
    for (const { layer, explained } of models) explained.add(measurePairs(view, layer));
  }

  for (const view of views) {
    for (const { layer, host, explained } of models) {
      const rest = explained.remainder(measurePairs(view, layer));
      for (const gain of GAINS) {
        const asMarked = host.map((value, pair) => value + (rest[pair] as number) / gain);
        yield readValues(layer, byCarrier(layer, asMarked));
      }
    }
  }
}

/** The original, and the original after a round trip through the given size: sharper, softer, and a pixel askew. */
async function* imitations(original: Raster, across: number, down: number): AsyncGenerator<View> {
  const { width, height } = original;
  yield asStored(original);
  for (const kernel of ['linear', 'nearest'] as const) {
    yield asStored(await resize(await resize(original, across, down, kernel), width, height));
  }

  const scaled = await resize(original, across, down);
  yield asStored(await resize(scaled, width, height));
  // Scalers round odd sizes differently. Each of these is off by a pixel at one edge, and true at the opposite one.
  const wide = asStored(await resize(scaled, width + 1, height));
  yield* [wide, { ...wide, origin: wide.right }];
  const tall = asStored(await resize(scaled, width, height + 1));
  yield* [tall, { ...tall, origin: tall.down }];
}
