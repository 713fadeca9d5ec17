import { spawn } from 'node:child_process';
import { readFile, rm, stat } from 'node:fs/promises';
import type { Socket } from 'node:net';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { setTimeout as sleep } from 'node:timers/promises';
import { VaultError } from '../../errors.js';
import type { Logger } from '../../telemetry/logger.js';
import { handOver } from './cluster.js';
import type { PrivateDirectory } from './directory.js';
import { isListening } from './mutex.js';
import { childEnv, type Programs } from './programs.js';

/** Only names the socket: no TCP port is opened. */
export const PORT = 5432;
export const MAX_CONNECTIONS = 300;
export const POLL_MS = 25;
const SOCKET = `.s.PGSQL.${PORT}`;
const STOP_TIMEOUT_MS = 60_000;

/** Given on the command line, where no file in the cluster can override them. */
const SETTINGS = {
  listen_addresses: '',
  port: PORT,
  // Relative to the cluster, so that neither the length of the path nor a move matters.
  unix_socket_directories: '..',
  unix_socket_permissions: '0700',
  // Keeps shared memory out of /dev/shm, which is public, and small in containers.
  dynamic_shared_memory_type: 'mmap',
  fsync: 'on',
  shared_buffers: '128MB',
  max_connections: MAX_CONNECTIONS,
  jit: 'off',
  timezone: 'UTC',
  // Ordinary errors quote the values that caused them.
  log_min_messages: 'fatal',
  log_min_error_statement: 'panic',
  log_error_verbosity: 'terse',
  log_line_prefix: '',
  log_destination: 'stderr',
  logging_collector: 'off',
};

/** One attempt to run the server. */
export interface Launch {
  /** Why the server has exited; undefined while it runs. */
  failure?: string;
}

/** The pid file alone proves nothing: its pid may have been reused, or belong to the original of a copied cluster. */
export async function isRunning(directory: PrivateDirectory): Promise<boolean> {
  if (await isListening(join(directory.shortPath, SOCKET))) return true;
  // For a moment at each end of its life the server has no socket, but it always works in its cluster.
  const workplace = await stat(`/proc/${await recordedPid(directory)}/cwd`).catch(() => undefined);
  const cluster = await stat(directory.cluster);
  return workplace?.dev === cluster.dev && workplace.ino === cluster.ino;
}

/** Call only when the server is not running. */
export async function launch(directory: PrivateDirectory, programs: Programs, logger: Logger): Promise<Launch> {
  await handOver(directory.cluster, programs.owner);
  // Safe even if backends of a killed server linger: PostgreSQL finds those by their shared memory.
  await rm(pidFile(directory), { force: true });
  await rm(join(directory.path, `${SOCKET}.lock`), { force: true });

  const settings = Object.entries(SETTINGS).map(([name, value]) => `--${name}=${value}`);
  const [file, args] = programs.command('postgres', ['-D', directory.cluster, ...settings]);
  // Detached, because other processes may come to rely on it, and Ctrl-C must not reach it before we have drained.
  const child = spawn(file, args, { cwd: '/', env: childEnv(), detached: true, stdio: ['ignore', 'ignore', 'pipe'] });
  child.unref();
  (child.stderr as Socket).unref();

  // There is no log file. Only the reason for a crash or a failed start is taken from the output.
  const attempt: Launch = {};
  let reason: string | undefined;
  createInterface(child.stderr).on('line', (line) => {
    if (line.startsWith('PANIC:')) logger.error({ reason: line }, 'the embedded PostgreSQL crashed');
    if (/^(FATAL:(?! +the database system is)|PANIC:|\S*postgres:|\/.*: error)/.test(line)) reason ??= line;
  });
  child.on('error', (error) => {
    attempt.failure = error.message;
  });
  child.on('close', (code, signal) => {
    attempt.failure ??= reason ?? `it ended with ${signal ?? `status ${code}`}`;
  });
  return attempt;
}

/** A fast shutdown: open transactions roll back, and the cluster is left clean. */
export async function stop(directory: PrivateDirectory): Promise<void> {
  const pid = await recordedPid(directory);
  if (pid === undefined) return;
  process.kill(pid, 'SIGINT');
  const deadline = Date.now() + STOP_TIMEOUT_MS;
  while (await isRunning(directory)) {
    if (Date.now() > deadline) {
      throw new VaultError('database_unavailable', `The embedded PostgreSQL (process ${pid}) is slow to stop.`);
    }
    await sleep(POLL_MS);
  }
}

async function recordedPid(directory: PrivateDirectory): Promise<number | undefined> {
  const pid = Number.parseInt(await readFile(pidFile(directory), 'utf8').catch(() => ''), 10);
  return pid > 0 ? pid : undefined;
}

function pidFile(directory: PrivateDirectory): string {
  return join(directory.cluster, 'postmaster.pid');
}
