import { timingSafeEqual } from 'node:crypto';
import { hmac } from './hashes.js';

/** HMAC-SHA-256 over a list of values, encoded so that no two different lists give the same bytes. */
export function seal(key: Uint8Array, values: readonly unknown[]): Buffer {
  return hmac('sha256', key, JSON.stringify(values.map(encode)));
}

export function sealMatches(key: Uint8Array, values: readonly unknown[], found: unknown): boolean {
  const expected = seal(key, values);
  return found instanceof Uint8Array && found.length === expected.length && timingSafeEqual(found, expected);
}

// Plain JSON would write PostgreSQL's infinite and out-of-range times as null, and so let them pass for "not set".
function encode(value: unknown): unknown {
  if (value instanceof Date) return { time: String(value.getTime()) };
  if (typeof value === 'number') return { number: String(value) };
  if (Buffer.isBuffer(value)) return { bytes: value.toString('base64') };
  return value;
}
