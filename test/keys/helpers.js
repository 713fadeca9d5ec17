import { generateKeyPairSync, randomBytes, randomUUID } from 'node:crypto';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { Socket } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, expect, onTestFinished } from 'vitest';
import { masterKeySettings } from '../../src/config/master-keys.js';
import { openKeyRing } from '../../src/keys/open-key-ring.js';

export const CONTEXT = 'cryptguard/v1/document/00000000-0000-4000-8000-000000000001';
export const OTHER_CONTEXT = 'cryptguard/v1/document/00000000-0000-4000-8000-000000000002';

const directory = mkdtempSync(join(tmpdir(), 'cryptguard-keys-'));

// An SDK that looks for a metadata server or a default endpoint is stopped here, and fails the run.
const strayHosts = [];
const { connect } = Socket.prototype;
Socket.prototype.connect = function (...args) {
  const { host } = [args[0]].flat()[0];
  if (host === '127.0.0.1') return connect.apply(this, args);
  strayHosts.push(host);
  throw new Error('Key tests connect to loopback only.');
};

afterAll(() => {
  Socket.prototype.connect = connect;
  rmSync(directory, { recursive: true });
  expect(strayHosts).toEqual([]);
});

export function secretFile(content) {
  const path = join(directory, randomUUID());
  writeFileSync(path, content);
  return path;
}

export const ringEntry = (id = randomUUID()) => `${id}:${randomBytes(32).toString('base64')}`;

export const rsaPem = (modulusLength = 2048) =>
  generateKeyPairSync('rsa', { modulusLength }).privateKey.export({ type: 'pkcs8', format: 'pem' });

export async function open(env) {
  const ring = await openKeyRing(masterKeySettings(env));
  onTestFinished(() => ring.close());
  return ring;
}

export async function started(start) {
  const service = await start();
  onTestFinished(() => service.close());
  return service;
}

export async function failureOf(promise) {
  await expect(promise).rejects.toThrow();
  return promise.catch((error) => error);
}
