import { type MarkJob, type ReadJob, Refused } from '../job.js';
import { decode, encodings, type Picture } from './codec.js';
import { embed } from './embed.js';
import { tidyJpeg, withoutJpegPadding } from './jpeg.js';
import { codeOf, likelyCodes, type Reading, readValues } from './lattice.js';
import type { Layer } from './layout.js';
import { isAnimatedPng, tidyPng } from './png.js';
import { psnr, type Raster } from './raster.js';
import { layersFor, readAgainst, readAlone } from './search.js';
import { asStored, measure } from './view.js';

const MIN_PSNR_DB = 40;
/** Below this, a larger file is worth trying. */
const GOOD_PSNR_DB = 41;
/** Far beyond chance, and so near the lattice that few bits can be wrong. */
const CLEAR_FIT = 0.6;
/** Two searches of 2^11 codes each make MAX_CANDIDATES. */
const DOUBTFUL_BITS = 11;

export async function mark({ file, type, code, hidingKey, maxPixels }: MarkJob): Promise<Buffer> {
  if (type === 'png' && isAnimatedPng(file)) throw new Refused('animated');
  const original = await decodeUndamaged(file, type, maxPixels);
  if (original.metadata.space === 'cmyk') throw new Refused('cmyk');
  const layers = layersFor(hidingKey, original.raster);
  if (layers.length === 0) throw new Refused('too_small');

  const marked = { ...original.raster, samples: original.raster.samples.slice() };
  for (const layer of layers) embed(marked, layer, code);

  // Both promises are checked on the very bytes that will be sent.
  let adequate: Buffer | undefined;
  for await (const output of encodings(marked, original)) {
    const { raster } = await decode(output, maxPixels, 'warning');
    const readings = layers.map((layer) => readLayer(raster, layer));
    if (!readings.every((reading) => reading.fit >= CLEAR_FIT && codeOf(reading).equals(code))) continue;
    const fidelity = psnr(original.raster, raster);
    if (fidelity >= GOOD_PSNR_DB) return output;
    if (fidelity >= MIN_PSNR_DB) adequate = output;
  }
  if (!adequate) throw new Refused('no_room');
  return adequate;
}

export async function read({ file, original, hidingKey, maxPixels }: ReadJob): Promise<Buffer[]> {
  const suspect = (await decode(file, maxPixels, 'none')).raster;
  const alone = await bestOf(readAlone(hidingKey, suspect));
  if (alone.clear || !original) return alone.codes;

  const reference = (await decode(original, maxPixels, 'none')).raster;
  const compared = await bestOf(readAgainst(hidingKey, suspect, reference));
  // An original that was itself a marked download must not lend its mark to whatever is compared with it.
  const inherited = new Set(
    layersFor(hidingKey, reference)
      .flatMap((layer) => likelyCodes(readLayer(reference, layer), DOUBTFUL_BITS))
      .map((code) => code.toString('hex')),
  );
  return [...alone.codes, ...compared.codes.filter((code) => !inherited.has(code.toString('hex')))];
}

/** The decoder warns of damage and of harmless oddities alike. With those tidied away, any warning means damage. */
async function decodeUndamaged(file: Buffer, type: MarkJob['type'], maxPixels: number): Promise<Picture> {
  const strictly = (tidy: Buffer) => decode(tidy, maxPixels, 'warning');
  // What the decoder takes as it stands is never refused: a stored document may depend on that.
  const untouched = await strictly(file).catch(() => undefined);
  if (untouched) return untouched;
  if (type === 'png') return strictly(tidyPng(file));
  const tidy = tidyJpeg(file);
  return strictly(tidy).catch((error) => {
    const unpadded = withoutJpegPadding(tidy);
    if (unpadded.length === tidy.length) throw error;
    return strictly(unpadded);
  });
}

function readLayer(raster: Raster, layer: Layer): Reading {
  return readValues(layer, measure(asStored(raster), layer));
}

async function bestOf(readings: Iterable<Reading> | AsyncIterable<Reading>) {
  let best: Reading | undefined;
  for await (const reading of readings) {
    if (!best || reading.fit > best.fit) best = reading;
    if (best.fit >= CLEAR_FIT) return { clear: true, codes: likelyCodes(best, DOUBTFUL_BITS) };
  }
  return { clear: false, codes: best ? likelyCodes(best, DOUBTFUL_BITS) : [] };
}
