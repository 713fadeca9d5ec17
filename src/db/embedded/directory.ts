import { chmod, mkdir, open, stat } from 'node:fs/promises';
import { join, resolve } from 'node:path';
import { VaultError } from '../../errors.js';

/** A socket's path may have 103 bytes on macOS and 107 on Linux. Our longest socket name takes 22. */
const MAX_SOCKET_DIRECTORY_BYTES = 80;

/** Holds the cluster and its sockets. Its mode is what keeps other local users out of the database. */
export interface PrivateDirectory {
  path: string;
  /** The same directory, by a path short enough for sockets. Valid until `close`. */
  shortPath: string;
  cluster: string;
  uid: number;
  sync(): Promise<void>;
  close(): Promise<void>;
}

export async function openPrivateDirectory(directory: string): Promise<PrivateDirectory> {
  const path = resolve(directory);
  const uid = process.geteuid?.();
  if (uid === undefined) throw refusal('does not run on Windows. Use WSL');
  const tooLong = Buffer.byteLength(path) > MAX_SOCKET_DIRECTORY_BYTES;
  if (tooLong && process.platform !== 'linux') throw refusal('needs a shorter path. Change CRYPTGUARD_DATA_DIR');

  await mkdir(path, { recursive: true, mode: 0o700 });
  // Whoever owns the directory can make PostgreSQL run any program, so not even root uses another user's.
  const { uid: owner } = await stat(path);
  if (owner !== uid) {
    throw refusal(`in ${path} belongs to user ${owner}. Run as that user, or take it over with "chown -R ${uid}"`);
  }
  await chmod(path, 0o700);

  const handle = await open(path);
  return {
    path,
    shortPath: tooLong ? `/proc/${process.pid}/fd/${handle.fd}` : path,
    cluster: join(path, 'cluster'),
    uid,
    sync: () => handle.sync(),
    close: () => handle.close(),
  };
}

function refusal(problemAndFix: string): VaultError {
  return new VaultError('database_unavailable', `The embedded PostgreSQL ${problemAndFix}, or set DATABASE_URL.`);
}
