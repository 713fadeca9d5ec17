import fc from 'fast-check';
import { expect, test } from 'vitest';
import { httpFailure } from '../../src/keys/providers/key-service.js';

const secondsOf = (header) => httpFailure(429, undefined, header).retryAfterSeconds;

test('Retry-After is read as seconds or as a date', () => {
  expect(['7', '0', '99999999', '-1', 'soon', null].map(secondsOf)).toEqual([7, 1, 3600, ...Array(3).fill(undefined)]);
  expect(secondsOf('Sun, 06 Nov 1994 08:49:37 GMT')).toBe(1);
  expect(secondsOf(new Date(Date.now() + 600_000).toUTCString())).toBeGreaterThan(500);
});

test('whatever it holds, the wait is absent or whole seconds up to an hour', () => {
  const headers = fc.oneof(
    fc.string(),
    fc.double().map(String),
    fc.date().map((date) => date.toUTCString()),
  );
  fc.assert(
    fc.property(headers, (header) => {
      const seconds = secondsOf(header) ?? 1;
      return Number.isInteger(seconds) && seconds >= 1 && seconds <= 3600;
    }),
  );
});
