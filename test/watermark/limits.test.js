import { subscribe } from 'node:diagnostics_channel';
import { readFileSync } from 'node:fs';
import { deflateSync } from 'node:zlib';
import fc from 'fast-check';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { watermarkLimits } from '../../src/config/watermark.js';
import { sampleJpeg, samplePdf, samplePicture, samplePng } from '../support/markable-files.js';
import { ID, newWatermarker, PNG_HEADER_END, pngChunk, refusal } from './support.js';

const started = [];
subscribe('child_process', ({ process }) => started.push(process));

const MIB = 2 ** 20;
const [png, jpeg, pdf] = await Promise.all([samplePng(), sampleJpeg(), samplePdf()]);
const isGone = (worker) => worker.signalCode !== null || worker.exitCode !== null;

function limitedTo(limits) {
  const limited = newWatermarker(limits);
  onTestFinished(limited.close);
  return limited;
}

describe('settings', () => {
  it('are read from the environment, and a bad one is named', () => {
    expect(watermarkLimits({ CRYPTGUARD_WATERMARK_TIMEOUT_SECONDS: '5' }).timeoutMs).toBe(5000);
    expect(() => watermarkLimits({ CRYPTGUARD_WATERMARK_CONCURRENCY: '0' })).toThrow(
      /CRYPTGUARD_WATERMARK_CONCURRENCY/,
    );
  });
});

describe('limits', () => {
  it('admit a file of exactly the most bytes and pixels, and no more', async () => {
    const { mark, detect } = limitedTo({ maxBytes: jpeg.length, maxPixels: 512 * 384 });
    expect(await detect(await mark(jpeg))).toEqual([ID]);
    await expect(mark(Buffer.concat([jpeg, Buffer.of(0)]))).rejects.toMatchObject(refusal('too_many_bytes'));
    await expect(mark(await sampleJpeg({ width: 513, grain: 0 }))).rejects.toMatchObject(refusal('too_many_pixels'));
  });

  it('refuse a file whose marked copy would be too large to trace', async () => {
    const twoTone = await samplePicture({ grain: 0 }).png({ palette: true, colours: 2, dither: 0 }).toBuffer();
    const { mark, detect } = limitedTo({ maxBytes: twoTone.length });
    await expect(mark(twoTone)).rejects.toMatchObject(refusal('grows_too_large'));

    const padded = (length) => Buffer.concat([twoTone], length);
    expect(await detect(padded(4 * twoTone.length))).toEqual([]);
    await expect(detect(padded(4 * twoTone.length + 1))).rejects.toMatchObject(refusal('too_many_bytes'));
  });

  it('refuse a pixel bomb by its header', async () => {
    const header = pngChunk('IHDR', Buffer.from('0000ea600000ea600802000000', 'hex'));
    const bomb = Buffer.concat([png.subarray(0, 8), header, png.subarray(PNG_HEADER_END)]);
    const { mark, detect } = limitedTo();
    await expect(mark(bomb)).rejects.toMatchObject(refusal('too_many_pixels'));
    await expect(detect(bomb)).rejects.toMatchObject(refusal('too_many_pixels'));
  });

  it('stop a PDF that inflates beyond the memory limit, and the next file is marked', async () => {
    const packed = deflateSync(deflateSync(Buffer.alloc(300 * MIB), { level: 1 }));
    const head = `%PDF-1.5\n1 0 obj <</Type/ObjStm/N 1/First 4/Filter[/FlateDecode/FlateDecode]/Length ${packed.length}>>`;
    const bomb = Buffer.concat([Buffer.from(`${head}\nstream\n`), packed, Buffer.from('\nendstream endobj\n%%EOF')]);
    const { mark, detect } = limitedTo({ maxMemoryBytes: 192 * MIB });
    await expect(mark(bomb)).rejects.toMatchObject(refusal('too_much_memory'));
    expect(await detect(await mark(pdf))).toEqual([ID]);
  });

  it('kill a worker that takes too long', async () => {
    await expect(limitedTo({ timeoutMs: 1 }).mark(png)).rejects.toMatchObject(refusal('too_slow'));
    expect(isGone(started.at(-1))).toBe(true);
  });

  it('load no file before its turn, and turn requests away when the line is full', async () => {
    const { watermarker } = limitedTo({ concurrency: 1, maxWaiting: 1 });
    let deliver;
    const first = watermarker.mark(() => new Promise((resolve) => (deliver = resolve)), ID);
    const load = vi.fn(async () => pdf);
    const second = watermarker.mark(load, ID);

    await expect(watermarker.mark(load, ID)).rejects.toMatchObject({ code: 'busy' });
    expect(load).not.toHaveBeenCalled();
    deliver(pdf);
    expect(await second).toEqual(await first);
  });
});

describe('the watermarker', () => {
  it('passes on what `load` throws, and frees the slot', async () => {
    const { watermarker, detect } = limitedTo({ concurrency: 1, maxWaiting: 0 });
    const failure = new Error('no blob');
    await expect(watermarker.mark(() => Promise.reject(failure), ID)).rejects.toBe(failure);
    expect(await detect(Buffer.from('plain text'))).toEqual([]);
  });

  it('reuses a worker, and lets it go when idle', async () => {
    const { mark } = limitedTo({ idleMs: 200 });
    const before = started.length;
    await mark(pdf);
    await mark(pdf);
    expect(started.length).toBe(before + 1);
    await vi.waitFor(() => expect(isGone(started.at(-1))).toBe(true), 10_000);
  });

  it('replaces a worker that died', async () => {
    const { mark, detect } = limitedTo();
    const marked = await mark(pdf);
    started.at(-1).kill('SIGKILL');
    await vi.waitFor(() => expect(isGone(started.at(-1))).toBe(true), 10_000);
    expect(await detect(marked)).toEqual([ID]);
  });

  it.runIf(process.platform === 'linux')("keeps the server's environment from its workers", async () => {
    vi.stubEnv('CRYPTGUARD_KEKS', 'test:not-a-key');
    onTestFinished(vi.unstubAllEnvs);
    await limitedTo().mark(pdf);
    expect(readFileSync(`/proc/${started.at(-1).pid}/environ`, 'utf8')).not.toContain('CRYPTGUARD_KEKS');
  });

  it('fails running, waiting and later calls when closed', async () => {
    const { mark, close } = limitedTo({ concurrency: 1 });
    const before = started.length;
    const calls = Promise.allSettled([mark(png), mark(png)]);
    await vi.waitFor(() => expect(started.length).toBe(before + 1), { interval: 1 });
    await close();
    expect(isGone(started.at(-1))).toBe(true);
    expect((await calls).map(({ reason }) => reason?.code)).toEqual(['busy', 'busy']);
    await expect(mark(png)).rejects.toMatchObject({ code: 'busy' });
  });

  it('gives a readable mark or a refusal for any corrupted file', async () => {
    const { mark, detect } = limitedTo();
    const damage = fc.array(fc.tuple(fc.nat(), fc.nat(255)), { minLength: 1, maxLength: 4 });
    const plainPdf = await samplePdf({ objectStreams: false });
    await fc.assert(
      fc.asyncProperty(fc.constantFrom(png, jpeg, pdf, plainPdf), damage, async (file, changes) => {
        const corrupted = Buffer.from(file);
        for (const [at, byte] of changes) corrupted[at % Math.min(file.length, 3000)] = byte;
        const outcome = await mark(corrupted).catch((error) => error);
        if (Buffer.isBuffer(outcome)) expect(await detect(outcome)).toEqual([ID]);
        else expect(outcome).toMatchObject({ code: 'not_markable' });
      }),
      { seed: 7, numRuns: 60 },
    );
  });
});
