import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { existsSync } from 'node:fs';
import { readdir, rm } from 'node:fs/promises';
import { connect, createServer } from 'node:net';
import { digest } from '../crypto/hashes.js';
import { systemCode, VaultError } from '../errors.js';

/**
 * Makes this the only process on this machine that serves a state file in the working directory. Resolves with the
 * release. A socket's path must be short, which is why the directory is not a parameter.
 *
 * Each process listens on a socket of its own there, and then looks for others that answer. Of two that start together,
 * at least one sees the other. The kernel ends a killed process's claim at once, and keeps a paused one's for ever.
 * A lock file with an expiry does neither.
 */
export async function lockState(fileName: string): Promise<() => void> {
  const prefix = `.witness-${digest('sha256', fileName).toString('hex', 0, 4)}-`;
  const own = `${prefix}${randomBytes(8).toString('hex')}.lock`;
  const server = createServer((socket) => socket.destroy()).listen(own);
  await once(server, 'listening');
  server.unref();

  let isTaken = false;
  for (const other of (await readdir('.')).filter((name) => name.startsWith(prefix) && name !== own)) {
    if (await answers(other)) isTaken = true;
    else await rm(other, { force: true });
  }
  // Another process may have found our socket just before it listened, and removed it.
  if (isTaken || !existsSync(own)) {
    server.close();
    throw new VaultError('conflict', `Another witness is running on ${fileName}.`);
  }
  return () => server.close();
}

async function answers(path: string): Promise<boolean> {
  const socket = connect(path);
  try {
    await once(socket, 'connect');
    return true;
  } catch (error) {
    return systemCode(error) !== 'ECONNREFUSED' && systemCode(error) !== 'ENOENT';
  } finally {
    socket.destroy();
  }
}
