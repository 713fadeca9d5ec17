import { afterEach, beforeEach, describe, expect, it, vi } from 'vitest';
import { Bulk } from '../../../src/documents/transfer/bulk.js';

let bulk;
beforeEach(() => {
  vi.useFakeTimers({ toFake: ['performance'] });
  bulk = new Bulk(2);
});
afterEach(() => bulk.close().finally(() => vi.useRealTimers()));

function beginTransfer() {
  bulk.beginRequest();
  bulk.beginPass({ work: 'hash' }, 2 ** 30);
}

describe('a transfer', () => {
  it('gives way to a short request until that ends', () => {
    beginTransfer();
    expect(bulk.window).toBe(8);
    const end = bulk.beginRequest();
    expect(bulk.window).toBe(1);
    end();
    expect(bulk.window).toBe(8);
  });

  it('does not wait for a request that turns out long', () => {
    beginTransfer();
    bulk.beginRequest();
    vi.advanceTimersByTime(100);
    expect(bulk.window).toBe(8);
  });

  it('keeps its pace while there are cores to spare', () => {
    bulk = new Bulk(8);
    beginTransfer();
    bulk.beginRequest();
    expect(bulk.window).toBe(8);
  });

  it('holds one batch when it is one of many', () => {
    for (let count = 0; count < 200; count++) beginTransfer();
    expect(bulk.window).toBe(1);
  });
});
