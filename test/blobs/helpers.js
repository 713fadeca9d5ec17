import { randomUUID } from 'node:crypto';

export const KiB = 1024;
export const MiB = 1024 * KiB;

/** Stores `bytes` through one buffer that is overwritten after every write, as callers may. */
export async function put(store, bytes, { id = randomUUID(), step = 300_001 } = {}) {
  const writer = await store.create(id, bytes.length);
  const buffer = Buffer.alloc(step);
  for (let offset = 0; offset < bytes.length; offset += step) {
    await writer.write(buffer.subarray(0, bytes.copy(buffer, 0, offset)));
    buffer.fill(0);
  }
  await writer.finish();
  return id;
}

export async function readRange(blob, start, end, step = 700_001) {
  const bytes = Buffer.alloc(end - start);
  for (let offset = 0; offset < bytes.length; offset += step) {
    await blob.read(bytes.subarray(offset, offset + step), start + offset, end);
  }
  return bytes;
}

/** Compares outside `expect`, which is slow on large buffers. */
export async function holds(store, id, bytes) {
  const blob = await store.open(id);
  try {
    return blob.size === bytes.length && bytes.equals(await readRange(blob, 0, blob.size));
  } finally {
    await blob.close();
  }
}

export async function collect(items) {
  const all = [];
  for await (const item of items) all.push(item);
  return all;
}
