import { randomBytes, randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { afterEach, beforeEach, describe, expect, test } from 'vitest';
import { collect, holds, KiB, MiB, put, readRange } from './helpers.js';

/** What every blob store must do. Each back end gives a way to open a store, and ways to go behind its back. */
export function contract(createBackEnd) {
  let backEnd;
  let store;
  const pendingIds = async () => (await collect(store.listPending())).map(({ id }) => id);

  async function settled(bytes) {
    const id = await put(store, bytes);
    await store.settle(id);
    return id;
  }

  beforeEach(async () => {
    backEnd = await createBackEnd();
    store = await backEnd.open();
  });
  afterEach(async () => {
    await store.close();
    await backEnd.destroy();
  });

  test.each([0, 1, 64 * KiB, 5 * MiB - 1, 5 * MiB, 5 * MiB + 1, 27 * MiB])('keeps %i bytes', async (size) => {
    const bytes = randomBytes(size);
    const id = await put(store, bytes);
    expect(await holds(store, id, bytes)).toBe(true);
    await store.settle(id);
    expect(await holds(store, id, bytes)).toBe(true);
  });

  test('takes one write larger than several parts', async () => {
    const bytes = randomBytes(11 * MiB);
    expect(await holds(store, await put(store, bytes, { step: bytes.length }), bytes)).toBe(true);
  });

  test('reads ranges in any order, and past the announced end of a run', async () => {
    const bytes = randomBytes(MiB);
    const blob = await store.open(await settled(bytes));
    for (const [start, length, until] of [
      [500_000, 1000, 502_000],
      [501_000, 5000, MiB],
      [0, 56, 56],
      [MiB - 1, 1, MiB],
      [7, 0, 7],
      [0, MiB, MiB],
    ]) {
      const into = new Uint8Array(length + 2).subarray(1, -1);
      await blob.read(into, start, until);
      expect(bytes.subarray(start, start + length).equals(into)).toBe(true);
    }
    await expect(blob.read(Buffer.alloc(2), MiB - 1, MiB + 1)).rejects.toMatchObject({ code: 'integrity_failure' });
    await blob.close();
  });

  test('serves a download after 60 abandoned ones', async () => {
    const bytes = randomBytes(MiB);
    const id = await settled(bytes);
    for (let count = 0; count < 60; count++) {
      const blob = await store.open(id);
      await blob.read(Buffer.alloc(10), 0, blob.size);
      await blob.close();
    }
    expect(await holds(store, id, bytes)).toBe(true);
  });

  test('a blob is pending from create until settle, for every process', async () => {
    const id = randomUUID();
    const writer = await store.create(id, 10);
    const other = await backEnd.open();
    expect(await collect(other.listPending())).toEqual([{ id, touchedAt: expect.any(Date) }]);
    await writer.write(Buffer.from('ciphertext'));
    await writer.finish();
    expect(await pendingIds()).toEqual([id]);

    await other.settle(id);
    await other.close();
    await store.settle(id);
    expect(await pendingIds()).toEqual([]);
    expect(await collect(store.list())).toEqual([id]);
  });

  test('touch renews a pending mark', async () => {
    const id = randomUUID();
    const writer = await store.create(id, 10);
    const [before] = await collect(store.listPending());
    // Some stores count in whole seconds.
    await sleep(1100);
    await store.touch(id);
    const [after] = await collect(store.listPending());
    expect(after.touchedAt.getTime()).toBeGreaterThan(before.touchedAt.getTime());
    await writer.abort();
  });

  test('touch never makes a mark, even in a race with settle', async () => {
    await store.touch(randomUUID());
    for (let round = 0; round < 10; round++) {
      const id = await put(store, randomBytes(10));
      await Promise.all([store.touch(id), store.settle(id), store.touch(id)]);
      await store.touch(id);
    }
    expect(await pendingIds()).toEqual([]);
  });

  describe.each([100, 11 * MiB])('with %i bytes written', (size) => {
    let id;
    let writer;
    beforeEach(async () => {
      id = randomUUID();
      writer = await store.create(id, 64 * MiB);
    });

    test.each(['during a write', 'after a write', 'during finish', 'after finish'])(
      'abort %s leaves nothing',
      async (moment) => {
        let call = writer.write(Buffer.alloc(size));
        if (moment.endsWith('finish')) {
          await call;
          call = writer.finish();
        }
        if (moment.startsWith('after')) await call;
        await Promise.all([call.catch(() => {}), writer.abort()]);
        expect(await backEnd.contents()).toEqual([]);

        await writer.abort();
        await expect(writer.finish()).rejects.toMatchObject({ code: 'storage_unavailable' });
        expect(await backEnd.contents()).toEqual([]);
      },
    );

    test('another process can remove what a crash would leave', async () => {
      await writer.write(Buffer.alloc(size));
      await sleep(300);
      const other = await backEnd.open();
      await other.remove(id);
      await other.close();
      expect(await backEnd.contents()).toEqual([]);
      await writer.abort();
    });
  });

  test('remove takes one blob, pending or settled, and may be repeated', async () => {
    const [kept, removed, pending] = [await settled(randomBytes(9)), await settled(randomBytes(9)), randomUUID()];
    await put(store, randomBytes(9), { id: pending });
    for (const id of [removed, pending, removed, randomUUID()]) {
      await store.remove(id);
      expect(await store.open(id)).toBeUndefined();
    }
    expect(await collect(store.list())).toEqual([kept]);
    expect(await pendingIds()).toEqual([]);
  });

  test('the version changes with the bytes', async () => {
    const id = await settled(randomBytes(1000));
    const version = async () => {
      const blob = await store.open(id);
      await blob.close();
      return blob.version;
    };
    const first = await version();
    expect(await version()).toBe(first);
    await sleep(20);
    await backEnd.overwrite(id, randomBytes(1000));
    expect(await version()).not.toBe(first);
  });

  test.each([
    ['cut short', 10],
    ['overwritten', 1000],
  ])('a blob %s while open is an integrity failure', async (_, size) => {
    const id = await settled(randomBytes(1000));
    const blob = await store.open(id);
    await sleep(20);
    await backEnd.overwrite(id, randomBytes(size));
    await expect(readRange(blob, 500, 510)).rejects.toMatchObject({ code: 'integrity_failure' });
    await blob.close();
  });

  test('keeps the newest checkpoint, whole and apart from the blobs', async () => {
    expect(await store.readCheckpoint()).toBeUndefined();
    const notes = [1, 2, 3, 4].map((size) => `origin\n${size}\n\n— origin ${'A'.repeat(size * 100)}\n`);
    await Promise.all(notes.map((note) => store.writeCheckpoint(note)));
    expect(notes).toContain(await store.readCheckpoint());
    await store.writeCheckpoint('— last\n');
    expect(await store.readCheckpoint()).toBe('— last\n');
    expect(await collect(store.list())).toEqual([]);
  });

  test('keeps each note apart from the others and from the blobs', async () => {
    expect(await store.readNote('snapshot')).toBeUndefined();
    const [large, small] = [randomBytes(3_000_000), randomBytes(5)];
    await store.writeNote('snapshot', small);
    await store.writeNote('snapshot', large);
    await store.writeNote('damage', small);
    expect((await store.readNote('snapshot')).equals(large)).toBe(true);
    expect(await store.readNote('damage')).toEqual(small);
    expect(await collect(store.list())).toEqual([]);
  });

  test('a store that has vanished is an outage, not a missing blob', async () => {
    await store.ping();
    await backEnd.destroy();
    const id = randomUUID();
    for (const call of [
      () => store.ping(),
      () => store.open(id),
      () => store.create(id, 1),
      () => store.readCheckpoint(),
      () => store.writeCheckpoint('note'),
      () => store.readNote('damage'),
      () => collect(store.list()),
      () => collect(store.listPending()),
    ]) {
      await expect(call(), String(call)).rejects.toMatchObject({ code: 'storage_unavailable' });
    }
  });
}
