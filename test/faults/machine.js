import { execFileSync, spawnSync } from 'node:child_process';
import { existsSync, readdirSync, readFileSync, readlinkSync, renameSync, writeFileSync } from 'node:fs';
import { rm } from 'node:fs/promises';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { atEnd, tempDir } from '../support/environment.js';

// The machine under a server: its disk, its clock, and what the kernel knows of the process.

export function descriptorsOf({ child }) {
  const folder = `/proc/${child.pid}/fd`;
  return readdirSync(folder).flatMap((name) => {
    try {
      return readlinkSync(`${folder}/${name}`);
    } catch {
      return [];
    }
  });
}

export function residentMibOf({ child }) {
  const [, kib] = /VmRSS:\s+(\d+)/.exec(readFileSync(`/proc/${child.pid}/status`, 'utf8'));
  return kib / 1024;
}

export function embeddedDatabaseUrl(dataDir) {
  return `postgres://cryptguard@localhost/postgres?host=${encodeURIComponent(join(dataDir, 'postgres'))}`;
}

export function signalDatabase({ CRYPTGUARD_DATA_DIR: dataDir }, signal) {
  const pidFile = join(dataDir, 'postgres', 'cluster', 'postmaster.pid');
  process.kill(Number.parseInt(readFileSync(pidFile, 'utf8'), 10), signal);
}

/** A file system that can be filled. Undefined without the right to mount one. */
export function smallDisk() {
  const disk = tempDir();
  if (spawnSync('mount', ['-t', 'tmpfs', '-o', 'size=900m', 'tmpfs', disk]).status !== 0) return undefined;
  atEnd(() => execFileSync('umount', ['--lazy', disk]));
  return disk;
}

export async function fillDisk(disk, refusals) {
  const ballast = join(disk, 'ballast');
  // Deletions free space, so the disk is topped up all the while.
  for (const until = Date.now() + 3000; Date.now() < until; await sleep(100)) {
    spawnSync('sh', ['-c', 'cat /dev/zero >>"$0"', ballast]);
  }
  await refusals();
  await rm(ballast);
}

/** The time of day of the processes that get `env`, through libfaketime. Their timers run on, as after a real step. */
export class Clock {
  file = join(tempDir(), 'offset');

  constructor() {
    this.set(0);
    this.env = {
      LD_PRELOAD: libfaketime(),
      FAKETIME_TIMESTAMP_FILE: this.file,
      FAKETIME_CACHE_DURATION: '1',
      FAKETIME_DONT_FAKE_MONOTONIC: '1',
    };
  }

  set(offsetSeconds) {
    writeFileSync(`${this.file}.new`, `${offsetSeconds < 0 ? '' : '+'}${offsetSeconds}\n`);
    renameSync(`${this.file}.new`, this.file);
  }
}

function libfaketime() {
  const places = readdirSync('/usr/lib').map((folder) => `/usr/lib/${folder}/faketime/libfaketimeMT.so.1`);
  const found = places.find(existsSync);
  if (!found) throw new Error("Install Debian's package faketime.");
  return found;
}
