// A scaler that multiplies colour by alpha in 8 bits, as sharp does, bends the mark in faint pixels so far that a 0
// can read as a 1. So the damage is rehearsed: the original is marked with all zeros and with all ones, both are scaled
// that way, and each carrier of the suspect votes for the one it is nearer to.
import { CODE_BYTES } from '../code.js';
import { Refused } from '../job.js';
import { resize, resizeCoarsely } from './codec.js';
import { embed } from './embed.js';
import { type Reading, readingOf } from './lattice.js';
import type { Layer } from './layout.js';
import type { Raster } from './raster.js';
import { asStored, measure, type View } from './view.js';

type Reader = (restored: View) => Reading;

/** One reader for each layer, for copies that were scaled to `across` by `down` and have been scaled back. */
export async function rehearse(original: Raster, layers: Layer[], across: number, down: number): Promise<Reader[]> {
  const valuesWith = async (byte: number) => {
    const marked = { ...original, samples: original.samples.slice() };
    for (const layer of layers) embed(marked, layer, Buffer.alloc(CODE_BYTES, byte));
    const restored = await resize(await resizeCoarsely(marked, across, down), original.width, original.height);
    return layers.map((layer) => measure(asStored(restored), layer));
  };

  try {
    const [zeros, ones] = [await valuesWith(0x00), await valuesWith(0xff)];
    return layers.map((layer, index) => reader(layer, zeros[index] as number[], ones[index] as number[]));
  } catch (error) {
    // An original with no room for a mark has no marked copies.
    if (error instanceof Refused) return [];
    throw error;
  }
}

function reader(layer: Layer, zeros: number[], ones: number[]): Reader {
  const vote = (value: number, bit: number) => {
    const [zero, one] = [zeros[bit] as number, ones[bit] as number];
    return zero === one ? 0 : Math.cos((Math.PI * (value - zero)) / (one - zero));
  };
  return (restored) => readingOf(measure(restored, layer).map(vote));
}
