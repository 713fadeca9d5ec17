import { randomBytes, randomInt } from 'node:crypto';
import { once } from 'node:events';
import { readdir, rename, rm } from 'node:fs/promises';
import { connect, createServer } from 'node:net';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { systemCode } from '../../errors.js';

/**
 * Runs `work` while no other process does on this directory.
 *
 * Node has no flock, and a pid file outlives its process. So each contender raises a flag that the kernel lowers when
 * it dies, a listening socket, and goes ahead only if it then sees no other flag up.
 */
export async function exclusively<T>(directory: string, work: () => Promise<T>): Promise<T> {
  for (;;) {
    const id = randomBytes(8).toString('hex');
    const draft = join(directory, `new-${id}`);
    const flag = join(directory, `lock-${id}`);
    const server = createServer((socket) => socket.destroy());
    try {
      // Named only once it listens, so that nobody takes it for a dead one.
      await once(server.listen(draft), 'listening');
      await rename(draft, flag);
      if (await isOnlyFlag(directory, flag)) return await work();
    } finally {
      server.close();
      await rm(flag, { force: true });
    }
    await sleep(randomInt(10, 100));
  }
}

async function isOnlyFlag(directory: string, own: string): Promise<boolean> {
  for (const name of await readdir(directory)) {
    const flag = join(directory, name);
    if (!name.startsWith('lock-') || flag === own) continue;
    if (await isListening(flag)) return false;
    await rm(flag, { force: true });
  }
  return true;
}

/** In doubt, as with a full backlog, the answer is yes. */
export async function isListening(path: string): Promise<boolean> {
  const socket = connect(path);
  try {
    await once(socket, 'connect');
    return true;
  } catch (error) {
    return !['ENOENT', 'ECONNREFUSED', 'ENOTSOCK'].includes(systemCode(error) ?? '');
  } finally {
    socket.destroy();
  }
}
