import type { Backdrop, Layer } from './layout.js';
import { LUMA_WEIGHTS, type Raster, samplesPerLevel } from './raster.js';

/** A raster seen turned or mirrored, with nothing copied. Pixel (x, y) starts at sample origin + x·right + y·down. */
export interface View {
  readonly raster: Raster;
  readonly width: number;
  readonly height: number;
  readonly origin: number;
  readonly right: number;
  readonly down: number;
}

export function asStored(raster: Raster): View {
  const { width, height, channels } = raster;
  return { raster, width, height, origin: 0, right: channels, down: width * channels };
}

/** The eight EXIF orientations, the stored one first. */
export function orientations(raster: Raster): View[] {
  const mirror = (v: View) => ({ ...v, origin: v.origin + (v.width - 1) * v.right, right: -v.right });
  const flip = (v: View) => ({ ...v, origin: v.origin + (v.height - 1) * v.down, down: -v.down });
  const transpose = (v: View) => ({ ...v, width: v.height, height: v.width, right: v.down, down: v.right });
  const unturned = [asStored(raster), mirror(asStored(raster))].flatMap((view) => [view, flip(view)]);
  return [...unturned, ...unturned.map(transpose)];
}

/** The value of each carrier. */
export function measure(view: View, layer: Layer): number[] {
  return byCarrier(layer, measurePairs(view, layer));
}

/** For each pair, carrier after carrier: half the difference between the mean luma of its cells, in levels. */
export function measurePairs(view: View, { carriers, cellSide, backdrop }: Layer): number[] {
  const scale = 2 * cellSide ** 2 * samplesPerLevel(view.raster);
  const luma = (x: number, y: number) => cellLuma(view, x, y, cellSide, backdrop);
  return carriers.flatMap(({ pairs }) =>
    pairs.map(({ plusX, minusX, y }) => (luma(plusX, y) - luma(minusX, y)) / scale),
  );
}

/** The mean over each carrier's pairs. */
export function byCarrier({ carriers }: Layer, pairValues: readonly number[]): number[] {
  const count = pairValues.length / carriers.length;
  return carriers.map((_, bit) => pairValues.slice(bit * count, (bit + 1) * count).reduce((a, b) => a + b) / count);
}

function cellLuma(view: View, left: number, top: number, side: number, backdrop: Backdrop): number {
  const { raster, origin, right, down } = view;
  const { samples } = raster;
  const [red, green, blue] = LUMA_WEIGHTS;
  const flatten = backdrop !== undefined && raster.channels === 4;
  const opaque = 255 * samplesPerLevel(raster);
  const behind = (backdrop ?? 0) * samplesPerLevel(raster);
  let sum = 0;
  for (let y = top; y < top + side; y++) {
    for (let x = 0, at = origin + left * right + y * down; x < side; x++, at += right) {
      const luma =
        red * (samples[at] as number) + green * (samples[at + 1] as number) + blue * (samples[at + 2] as number);
      sum += flatten ? behind + ((luma - behind) * (samples[at + 3] as number)) / opaque : luma;
    }
  }
  return sum;
}
