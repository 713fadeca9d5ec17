import type { BigIntStats } from 'node:fs';
import { open, rename, rm } from 'node:fs/promises';
import { dirname } from 'node:path';
import { systemCode, VaultError } from '../../errors.js';
import type { BlobWriter, OpenBlob } from '../blob-store.js';
import type { OpenFile } from './open-file.js';

/** Flushing while the upload runs leaves little for the final sync, and little for other requests' syncs to wait behind. */
const FLUSH_EVERY_BYTES = 2 ** 20;

export function diskFailure(cause: unknown): never {
  const code = systemCode(cause) ?? 'unknown error';
  const problem = code === 'ENOSPC' || code === 'EDQUOT' ? 'is full' : `failed (${code})`;
  throw new VaultError('storage_unavailable', `The blob store's disk ${problem}.`, { cause });
}

export async function syncDirectory(path: string): Promise<void> {
  const directory = await open(path);
  await directory.sync().finally(() => directory.close());
}

/** Atomic and durable. `draft` is a free name on the same file system, and is gone afterwards, short of a crash. */
export async function replaceFile(path: string, text: string | Buffer, draft: string): Promise<void> {
  try {
    const file = await open(draft, 'wx', 0o600);
    try {
      await file.writeFile(text);
      await file.sync();
    } finally {
      await file.close();
    }
    await rename(draft, path);
    await syncDirectory(dirname(path));
  } catch (error) {
    await rm(draft, { force: true }).catch(() => {});
    throw error;
  }
}

export class DiskWriter implements BlobWriter {
  private size = 0;
  private flushedSize = 0;
  private flushing: Promise<void> | undefined;

  constructor(
    private readonly file: OpenFile,
    private readonly directory: { syncName(): Promise<void>; remove(): Promise<void> },
  ) {}

  async write(bytes: Uint8Array): Promise<void> {
    for (let at = 0; at < bytes.length; ) {
      at += await this.file.write(bytes, at).catch(diskFailure);
    }
    this.size += bytes.length;
    if (this.size - this.flushedSize >= FLUSH_EVERY_BYTES && !this.flushing) this.flushInBackground();
  }

  async finish(): Promise<void> {
    try {
      await this.flushing;
      await Promise.all([this.file.syncData(), this.directory.syncName()]);
      await this.file.close(this.size);
    } catch (error) {
      diskFailure(error);
    }
  }

  async abort(): Promise<void> {
    await this.file.close().catch(() => {});
    await this.directory.remove();
  }

  // The kernel reports a lost write only once, so a failed flush is kept for `finish` to throw.
  private flushInBackground(): void {
    this.flushedSize = this.size;
    this.flushing = this.file.syncData().then(() => {
      this.flushing = undefined;
    });
    this.flushing.catch(() => {});
  }
}

export class DiskBlob implements OpenBlob {
  readonly size: number;
  readonly version: string;

  private constructor(
    private readonly file: OpenFile,
    private readonly opened: BigIntStats,
  ) {
    this.size = Number(opened.size);
    // Unlike the modification time, the change time cannot be set back.
    this.version = `${opened.ino}-${opened.size}-${opened.ctimeNs}`;
  }

  static async of(file: OpenFile): Promise<DiskBlob> {
    try {
      return new DiskBlob(file, stats(file));
    } catch (error) {
      await file.close();
      throw error;
    }
  }

  async read(into: Uint8Array, position: number): Promise<void> {
    for (let at = 0; at < into.length; ) {
      const bytesRead = await this.file.read(into, at, position + at).catch(diskFailure);
      if (bytesRead === 0) throw new VaultError('integrity_failure', 'The blob was cut short while it was read.');
      at += bytesRead;
    }
    const { size, mtimeNs } = stats(this.file);
    if (size !== this.opened.size || mtimeNs !== this.opened.mtimeNs) {
      throw new VaultError('integrity_failure', 'The blob was changed while it was read.');
    }
  }

  close(): Promise<void> {
    return this.file.close(this.size);
  }
}

function stats(file: OpenFile): BigIntStats {
  try {
    return file.stats();
  } catch (error) {
    return diskFailure(error);
  }
}
