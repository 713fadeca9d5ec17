import sharp, { type KernelEnum, type Metadata, type Sharp } from 'sharp';
import { Refused } from '../job.js';
import { withJpegMetadata } from './jpeg.js';
import { withPngMetadata } from './png.js';
import type { Raster } from './raster.js';

// libvips has many parsers, and two are needed. Its cache would keep plaintext after the job.
sharp.block({ operation: ['VipsForeignLoad'] });
sharp.unblock({ operation: ['VipsForeignLoadJpegBuffer', 'VipsForeignLoadPngBuffer'] });
sharp.cache(false);
sharp.concurrency(1);

export interface Picture {
  readonly file: Buffer;
  readonly metadata: Metadata;
  readonly raster: Raster;
}

/** `failOn: 'none'` makes what it can of a damaged file. */
export async function decode(file: Buffer, maxPixels: number, failOn: 'warning' | 'none'): Promise<Picture> {
  const image = sharp(file, { failOn, ignoreIcc: true, limitInputPixels: false });
  // Only the header has been read so far.
  const metadata = await image.metadata();
  if (metadata.width * metadata.height > maxPixels) throw new Refused('too_many_pixels');
  return { file, metadata, raster: await toRaster(image, metadata.depth === 'ushort') };
}

export function resize(
  raster: Raster,
  width: number,
  height: number,
  kernel: keyof KernelEnum = 'lanczos3',
): Promise<Raster> {
  // Scaling multiplies colour by alpha, and doing that in 8 bits would change faint pixels by more than the mark does.
  const image = raster.channels === 4 ? fromRaster(raster).pipelineColourspace('rgb16') : fromRaster(raster);
  return toRaster(image.resize(width, height, { fit: 'fill', kernel }), raster.samples instanceof Uint16Array);
}

/** With sharp's defaults, rounding and all. */
export function resizeCoarsely(raster: Raster, width: number, height: number): Promise<Raster> {
  return toRaster(fromRaster(raster).resize(width, height, { fit: 'fill' }), raster.samples instanceof Uint16Array);
}

/** Files of new pixels that are displayed and described like the original, from the smallest to the most faithful. */
export async function* encodings(raster: Raster, { file, metadata }: Picture): AsyncGenerator<Buffer> {
  const image = () => fromRaster(raster).toColourspace(metadata.space);
  if (metadata.format === 'png') {
    yield withPngMetadata(await image().png({ adaptiveFiltering: true }).toBuffer(), file, metadata);
    return;
  }
  const subsampled = metadata.chromaSubsampling === '4:2:0';
  for (const quality of [92, 96, 100]) {
    const chromaSubsampling = subsampled && quality === 92 ? '4:2:0' : '4:4:4';
    yield withJpegMetadata(await image().jpeg({ quality, chromaSubsampling }).toBuffer(), file, metadata);
  }
}

function fromRaster({ samples, width, height, channels }: Raster): Sharp {
  const image = sharp(samples, { raw: { width, height, channels: channels as 3 | 4 }, limitInputPixels: false });
  return samples instanceof Uint16Array ? image.pipelineColourspace('rgb16') : image;
}

async function toRaster(image: Sharp, deep: boolean): Promise<Raster> {
  const { data, info } = await image
    .toColourspace(deep ? 'rgb16' : 'srgb')
    .raw({ depth: deep ? 'ushort' : 'uchar' })
    .toBuffer({ resolveWithObject: true });
  const Samples = deep ? Uint16Array : Uint8Array;
  const samples = new Samples(data.buffer as ArrayBuffer, data.byteOffset, data.length / Samples.BYTES_PER_ELEMENT);
  return { width: info.width, height: info.height, channels: info.channels, samples };
}
