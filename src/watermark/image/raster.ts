/** Decoded pixels as they are stored: not rotated, and not converted to another colour space. */
export interface Raster {
  readonly width: number;
  readonly height: number;
  /** RGB or RGBA. */
  readonly channels: number;
  readonly samples: Uint8Array | Uint16Array;
}

/** JPEG's own weights, since luma is what it keeps best. */
export const LUMA_WEIGHTS = [0.299, 0.587, 0.114] as const;

/** Amounts are counted in levels, the 255 steps of an 8-bit sample, at any depth. */
export function samplesPerLevel(raster: Raster): number {
  return raster.samples instanceof Uint16Array ? 257 : 1;
}

export function isTransparent(raster: Raster): boolean {
  if (raster.channels < 4) return false;
  const opaque = 255 * samplesPerLevel(raster);
  for (let at = 3; at < raster.samples.length; at += 4) if (raster.samples[at] !== opaque) return true;
  return false;
}

/** Peak signal-to-noise ratio of the colour channels, in dB. */
export function psnr(a: Raster, b: Raster): number {
  let squares = 0;
  for (let at = 0; at < a.samples.length; at += a.channels) {
    for (let channel = at; channel < at + 3; channel++) {
      const error = (a.samples[channel] as number) - (b.samples[channel] as number);
      squares += error * error;
    }
  }
  const peak = 255 * samplesPerLevel(a);
  return 10 * Math.log10((peak * peak * 3 * a.width * a.height) / squares);
}
