import { existsSync } from 'node:fs';
import { chmod, lchown, mkdtemp, readdir, rename, rm, stat } from 'node:fs/promises';
import { join } from 'node:path';
import { VaultError } from '../../errors.js';
import type { PrivateDirectory } from './directory.js';
import { type Programs, run } from './programs.js';

export const SUPERUSER = 'cryptguard';

const DRAFT = 'initdb-';
const INITDB_OPTIONS = [`--username=${SUPERUSER}`, '--auth=trust', '--encoding=UTF8', '--locale=C', '--data-checksums'];

/** Builds the cluster aside and renames it into place, so that it is either whole or absent. */
export async function createClusterIfMissing(directory: PrivateDirectory, programs: Programs): Promise<void> {
  await removeDrafts(directory.path);
  if (existsSync(directory.cluster)) return;

  const draft = await mkdtemp(join(directory.path, DRAFT));
  await handOver(draft, programs.owner);
  await run(programs.command('initdb', [...INITDB_OPTIONS, '--pgdata', draft])).catch((cause) => {
    const reason = cause.stderr?.trim() || cause.code || cause.signal;
    throw new VaultError('database_unavailable', `The embedded PostgreSQL could not be set up: ${reason}`, { cause });
  });
  await rename(draft, directory.cluster);
  await directory.sync();
}

/** PostgreSQL insists on this owner and mode, which a copy, or a change of the root wrapper, does not keep. */
export async function handOver(cluster: string, owner: number): Promise<void> {
  await chmod(cluster, 0o700);
  const { uid, gid } = await stat(cluster);
  if (uid === owner) return;
  for (const name of await readdir(cluster, { recursive: true })) await lchown(join(cluster, name), owner, gid);
  await lchown(cluster, owner, gid);
}

async function removeDrafts(directory: string): Promise<void> {
  for (const name of await readdir(directory)) {
    // The initdb of a killed process may still be writing there. The next start tries again.
    if (name.startsWith(DRAFT)) await rm(join(directory, name), { recursive: true, force: true }).catch(() => {});
  }
}
