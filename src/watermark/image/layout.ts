import { createCipheriv, createHmac } from 'node:crypto';
import { CODE_BYTES } from '../code.js';

export const CODE_BITS = CODE_BYTES * 8;

/** Smaller cells do not outlive JPEG, or halving. */
const MIN_CELL_SIDE = 4;
/** Beyond this many, cells grow instead, so that a large image can be scaled down further. */
const MAX_CELLS = 65_536;
const MIN_PAIRS_PER_BIT = 6;

/** The level that shows through transparent pixels; `undefined` where alpha is ignored. */
export type Backdrop = 0 | 255 | undefined;

export const OPAQUE: readonly Backdrop[] = [undefined];
/** Programs that save JPEG drop alpha, or flatten on white, or on black. Each gets a copy of the code. */
export const TRANSPARENT: readonly Backdrop[] = [undefined, 255, 0];

/** Two square cells side by side. Neighbours are alike, so most of the picture cancels in their difference. */
export interface Pair {
  /** The left edges of the cell that counts as plus and of the one that counts as minus. */
  readonly plusX: number;
  readonly minusX: number;
  readonly y: number;
}

/** The pairs, scattered over the image, whose mean difference in luma carries one bit. */
export interface Carrier {
  readonly pairs: readonly Pair[];
  /** A secret offset of the lattice, in steps. */
  readonly dither: number;
}

/** One whole copy of the code. No two layers share a pixel. */
export interface Layer {
  readonly cellSide: number;
  readonly backdrop: Backdrop;
  readonly carriers: readonly Carrier[];
}

export function cellSideFor(width: number, height: number): number {
  return Math.max(MIN_CELL_SIDE, Math.ceil(Math.sqrt((width * height) / MAX_CELLS)));
}

/** Where an image of this size carries its code: one layer for each backdrop, or none if it is too small. */
export function layOut(key: Buffer, width: number, height: number, backdrops: readonly Backdrop[]): Layer[] {
  const cellSide = cellSideFor(width, height);
  const columns = Math.floor(width / (2 * cellSide));
  const pairCount = columns * Math.floor(height / cellSide);
  const carrierCount = CODE_BITS * backdrops.length;
  const pairsPerBit = Math.floor(pairCount / carrierCount);
  if (pairsPerBit < MIN_PAIRS_PER_BIT) return [];

  const random = keyedRandom(key, `${width}x${height}x${backdrops.length}`);
  const hands = Array.from({ length: carrierCount }, (): Pair[] => []);
  // Dealt like cards, one to each carrier from every stretch of the image, so that all get their share of its edges,
  // white areas and holes.
  const order = Array.from({ length: pairCount }, (_, index) => index);
  for (let round = 0; round < pairsPerBit; round++) {
    const stretch = order.slice(
      Math.floor((round * pairCount) / pairsPerBit),
      Math.floor(((round + 1) * pairCount) / pairsPerBit),
    );
    for (const hand of hands) {
      const index = draw(stretch, random());
      const left = (index % columns) * 2 * cellSide;
      const [plusX, minusX] = random() < 0.5 ? [left, left + cellSide] : [left + cellSide, left];
      hand.push({ plusX, minusX, y: Math.floor(index / columns) * cellSide });
    }
  }

  return backdrops.map((backdrop, layer) => ({
    cellSide,
    backdrop,
    carriers: hands.slice(layer * CODE_BITS, (layer + 1) * CODE_BITS).map((pairs) => ({ pairs, dither: random() })),
  }));
}

/** Removes and returns the card at `position`, in [0, 1). */
function draw(deck: number[], position: number): number {
  return deck.splice(Math.floor(position * deck.length), 1)[0] as number;
}

/** Numbers in [0, 1) from an AES-CTR key stream. */
function keyedRandom(key: Buffer, label: string): () => number {
  const stream = createCipheriv('aes-256-ctr', createHmac('sha256', key).update(label).digest(), Buffer.alloc(16));
  let block = Buffer.alloc(0);
  let used = 0;
  return () => {
    if (used === block.length) {
      block = stream.update(Buffer.alloc(4096));
      used = 0;
    }
    used += 4;
    return block.readUInt32BE(used - 4) / 2 ** 32;
  };
}
