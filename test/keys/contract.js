import { randomBytes } from 'node:crypto';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { CONTEXT, OTHER_CONTEXT, open } from './helpers.js';

const TAMPERED = { code: 'integrity_failure' };
const UNAVAILABLE = { code: 'key_service_unavailable', status: 503 };
const key = randomBytes(32);

/** What every key provider must do. `service()` gives its `env` and `createKey`, and `variable` lists its keys. */
export function keyProviderContract(variable, service) {
  let wrapped;

  async function openWithWrappedKey(env) {
    wrapped = await (await open(service().env)).wrap(key, CONTEXT);
    return open({ ...service().env, ...env });
  }

  test('unwraps after a restart what it wrapped', async () => {
    const ring = await openWithWrappedKey();
    expect(wrapped.masterKeyId).toBe(ring.activeId);
    expect(await ring.unwrap(wrapped, CONTEXT)).toEqual(key);
  });

  test('hides the key, and never wraps it the same way twice', async () => {
    const ring = await openWithWrappedKey();
    expect((await ring.wrap(key, CONTEXT)).bytes).not.toEqual(wrapped.bytes);
    expect(wrapped.bytes.includes(key) || wrapped.bytes.includes(key.toString('base64').slice(0, 40))).toBe(false);
  });

  test('keeps concurrent calls apart, from the very first', async () => {
    const ring = await open(service().env);
    const keys = Array.from({ length: 20 }, () => randomBytes(32));
    const all = await Promise.all(keys.map((each, index) => ring.wrap(each, `context ${index}`)));
    expect(await Promise.all(all.map((each, index) => ring.unwrap(each, `context ${index}`)))).toEqual(keys);
  });

  test("refuses another document's wrapped key", async () => {
    const ring = await openWithWrappedKey();
    await expect(ring.unwrap(wrapped, OTHER_CONTEXT)).rejects.toMatchObject(TAMPERED);
  });

  test('reports changed, cut, extended and made-up bytes as tampering', async () => {
    const ring = await openWithWrappedKey();
    const { bytes, masterKeyId } = wrapped;
    const flipped = (at) => Buffer.from(bytes.map((byte, index) => byte ^ (index === at)));
    const damaged = [
      ...[0, bytes.length >> 1, bytes.length - 5].map(flipped),
      ...[0, 1, bytes.length - 1].map((length) => bytes.subarray(0, length)),
      Buffer.concat([bytes, Buffer.of(0)]),
      Buffer.alloc(100_000, 'A'),
      ...fc.sample(fc.uint8Array({ maxLength: 600, size: 'max' }), { seed: 1, numRuns: 20 }).map((a) => Buffer.from(a)),
    ];
    for (const each of damaged) {
      await expect(ring.unwrap({ masterKeyId, bytes: each }, CONTEXT)).rejects.toMatchObject(TAMPERED);
    }
  });

  test('never yields a key of another length', async () => {
    const ring = await open(service().env);
    await expect(ring.unwrap(await ring.wrap(randomBytes(16), CONTEXT), CONTEXT)).rejects.toMatchObject(TAMPERED);
  });

  test('wraps with the first key of a list, while a retired one still unwraps', async () => {
    const fresh = await service().createKey();
    const both = await openWithWrappedKey({ [variable]: `${fresh}, ${service().env[variable]}` });
    const rewrapped = await both.wrap(await both.unwrap(wrapped, CONTEXT), CONTEXT);
    expect(both.ids).toEqual([rewrapped.masterKeyId, wrapped.masterKeyId]);

    const freshOnly = await open({ ...service().env, [variable]: fresh });
    expect(await freshOnly.unwrap(rewrapped, CONTEXT)).toEqual(key);
    await expect(freshOnly.unwrap(wrapped, CONTEXT)).rejects.toMatchObject(UNAVAILABLE);
    // Relabelling the row must not get a dropped key used again.
    await expect(freshOnly.unwrap({ ...wrapped, masterKeyId: freshOnly.activeId }, CONTEXT)).rejects.toThrow(/key/);
  });
}
