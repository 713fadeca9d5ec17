import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { CODE_BYTES, MARK_ID_BYTES, signCode, verifyCode } from '../../src/watermark/code.js';
import { bitOf, codeOf, distanceTo, likelyCodes, readValues, STEPS } from '../../src/watermark/image/lattice.js';
import { CODE_BITS, layOut, OPAQUE, TRANSPARENT } from '../../src/watermark/image/layout.js';
import { KEY } from './support.js';

const bytes = (length) => fc.uint8Array({ minLength: length, maxLength: length }).map((array) => Buffer.from(array));
const check = (property, numRuns = 100) => fc.assert(property, { seed: 7, numRuns });

describe('a code', () => {
  it('gives back its id, and nothing once any bit changes or under another key', () => {
    check(
      fc.property(bytes(MARK_ID_BYTES), fc.nat(CODE_BITS - 1), (id, bit) => {
        const code = signCode(KEY, id);
        expect(verifyCode(KEY, code)).toEqual(id);
        expect(verifyCode(Buffer.alloc(32, 8), code)).toBeUndefined();
        expect(verifyCode(KEY, code.subarray(1))).toBeUndefined();
        code[bit >> 3] ^= 1 << (bit & 7);
        expect(verifyCode(KEY, code)).toBeUndefined();
      }),
    );
  });

  it('takes no id of another length', () => {
    expect(() => signCode(KEY, Buffer.alloc(MARK_ID_BYTES - 1))).toThrow(RangeError);
  });
});

describe('the lattice', () => {
  const [layer] = layOut(KEY, 400, 300, OPAQUE);
  const hosts = fc.array(fc.double({ min: -20, max: 20, noNaN: true }), { minLength: CODE_BITS, maxLength: CODE_BITS });
  const write = (code, values, step) =>
    values.map((value, bit) => value + distanceTo(bitOf(code, bit), value, layer.carriers[bit].dither, step));

  it('carries any code on any picture, within half a step', () => {
    check(
      fc.property(bytes(CODE_BYTES), hosts, fc.constantFrom(...STEPS), (code, values, step) => {
        const written = write(code, values, step);
        expect(Math.max(...written.map((value, bit) => Math.abs(value - values[bit])))).toBeLessThan(step / 2 + 1e-9);
        expect(codeOf(readValues(layer, written))).toEqual(code);
      }),
    );
  });

  it('offers the right code among the likely ones when a few bits are just wrong', () => {
    const code = signCode(KEY, Buffer.alloc(MARK_ID_BYTES, 1));
    const values = write(code, Array(CODE_BITS).fill(0), 4).map((value, bit) => value + (bit % 30 === 0 ? 1.1 : 0));
    const reading = readValues(layer, values);
    expect(codeOf(reading)).not.toEqual(code);
    expect(likelyCodes(reading, 6)).toContainEqual(code);
  });
});

describe('a layout', () => {
  it('keeps its cells inside the image and uses none twice', () => {
    const side = fc.integer({ min: 300, max: 1400 });
    check(
      fc.property(side, side, fc.constantFrom(OPAQUE, TRANSPARENT), (width, height, backdrops) => {
        const layers = layOut(KEY, width, height, backdrops);
        const { cellSide } = layers[0];
        const pairs = layers.flatMap(({ carriers }) => carriers.flatMap((carrier) => carrier.pairs));
        const cells = pairs.flatMap(({ plusX, minusX, y }) => [plusX, minusX].map((x) => ({ x, y })));
        expect(cells.every(({ x, y }) => x + cellSide <= width && y + cellSide <= height)).toBe(true);
        expect(new Set(cells.map(({ x, y }) => y * width + x)).size).toBe(cells.length);
      }),
      15,
    );
  });
});
