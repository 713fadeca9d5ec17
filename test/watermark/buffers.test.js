import { afterEach, beforeEach, expect, it, vi } from 'vitest';
import { watermarkLimits } from '../../src/config/watermark.js';
import { Buffers } from '../../src/watermark/buffers.js';

beforeEach(() => vi.useFakeTimers());
afterEach(() => vi.useRealTimers());

const limits = { ...watermarkLimits({}), bufferBytes: 100, concurrency: 2 };

/** A download whose reader never finishes. */
function startDownload(buffers, expectedBytes, copyBytes = expectedBytes) {
  const download = {
    moved: 0,
    client: { wait: (start) => new Promise(start), lose: vi.fn() },
    expectedBytes,
    make: vi.fn(async () => Buffer.alloc(copyBytes)),
    send: () => new Promise(() => {}),
    bytesMoved: () => download.moved,
  };
  buffers.sendCopy(download);
  return download;
}

it('counts a copy at its real size, so that only those being made can overdraw', async () => {
  const buffers = new Buffers(limits);
  const downloads = Array.from({ length: 10 }, () => startDownload(buffers, 1, 200));
  await vi.advanceTimersByTimeAsync(0);
  expect(downloads.filter(({ make }) => make.mock.calls.length > 0)).toHaveLength(limits.concurrency);
});

it('gives back the memory of a copy that could not be made', async () => {
  const buffers = new Buffers(limits);
  const failing = { expectedBytes: 100, make: () => Promise.reject(new Error('no blob')) };
  await expect(buffers.sendCopy(failing)).rejects.toThrow('no blob');
  const next = startDownload(buffers, 100);
  await vi.advanceTimersByTimeAsync(0);
  expect(next.make).toHaveBeenCalled();
});

it('cuts off only a slow reader, and only while someone waits', async () => {
  const buffers = new Buffers(limits);
  const [slow, steady] = [startDownload(buffers, 50), startDownload(buffers, 50)];
  await vi.advanceTimersByTimeAsync(5 * limits.stallMs);
  expect(slow.client.lose).not.toHaveBeenCalled();

  startDownload(buffers, 50);
  slow.moved += 2 ** 20 - 1;
  steady.moved += 2 ** 20;
  await vi.advanceTimersByTimeAsync(limits.stallMs);
  expect(slow.client.lose).toHaveBeenCalledWith(expect.objectContaining({ code: 'request_timeout' }));
  expect(steady.client.lose).not.toHaveBeenCalled();
});
