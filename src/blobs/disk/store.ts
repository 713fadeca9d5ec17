import {
  access,
  constants,
  type FileHandle,
  mkdir,
  open,
  opendir,
  readFile,
  rename,
  rm,
  stat,
  utimes,
} from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { batched } from '../../db/batcher.js';
import { systemCode, VaultError } from '../../errors.js';
import type { BlobStore, BlobWriter, NoteName, OpenBlob, PendingBlob } from '../blob-store.js';
import { DiskBlob, DiskWriter, diskFailure, replaceFile, syncDirectory } from './files.js';
import { OpenFile } from './open-file.js';

const ID = /^[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}$/;
const SHARDS = Array.from({ length: 256 }, (_, n) => n.toString(16).padStart(2, '0'));

/** A blob is written as `pending/<id>` and settles by a rename to `documents/<last two digits>/<id>`. */
export class DiskStore implements BlobStore {
  private readonly syncPending = batched<void, void>(async () => {
    await this.pendingDirectory.sync();
    return [];
  });

  private constructor(
    private readonly root: string,
    private readonly pendingDirectory: FileHandle,
  ) {}

  static async open(root: string): Promise<DiskStore> {
    const folders = [join(root, 'pending'), ...SHARDS.map((shard) => join(root, 'documents', shard))];
    const make = (path: string) => mkdir(path, { recursive: true, mode: 0o700 });
    const made = await Promise.all(folders.map(make)).catch(diskFailure);
    if (made.some(Boolean)) {
      await Promise.all([join(root, 'documents'), root, dirname(root)].map(syncDirectory)).catch(diskFailure);
    }
    return new DiskStore(root, await open(join(root, 'pending')).catch(diskFailure));
  }

  async create(id: string): Promise<BlobWriter> {
    const file = await OpenFile.open(this.pendingPath(id), 'w').catch(diskFailure);
    return new DiskWriter(file, { syncName: () => this.syncPending(), remove: () => this.remove(id) });
  }

  // The rename needs no sync: if a power cut undoes it, the blob is still found under its pending name.
  async settle(id: string): Promise<void> {
    await rename(this.pendingPath(id), this.settledPath(id)).catch(unlessMissing);
  }

  async touch(id: string): Promise<void> {
    const now = new Date();
    await utimes(this.pendingPath(id), now, now).catch(unlessMissing);
  }

  async open(id: string): Promise<OpenBlob | undefined> {
    // The settled name comes twice because the rename can fall between the first two tries.
    for (const path of [this.settledPath(id), this.pendingPath(id), this.settledPath(id)]) {
      const file = await OpenFile.open(path, 'r').catch(unlessMissing);
      if (file) return DiskBlob.of(file);
    }
    // An unmounted volume is an outage, not a missing blob.
    await this.ping();
    return undefined;
  }

  // The pending name goes first, so that a concurrent settle cannot carry the blob past both removals.
  async remove(id: string): Promise<void> {
    await rm(this.pendingPath(id), { force: true }).catch(diskFailure);
    await rm(this.settledPath(id), { force: true }).catch(diskFailure);
    await Promise.all([this.syncPending(), syncDirectory(dirname(this.settledPath(id)))]).catch(diskFailure);
  }

  async *listPending(): AsyncIterable<PendingBlob> {
    for await (const id of idsIn(join(this.root, 'pending'))) {
      const stats = await stat(this.pendingPath(id)).catch(unlessMissing);
      if (stats) yield { id, touchedAt: stats.mtime };
    }
  }

  async *list(): AsyncIterable<string> {
    for (const shard of SHARDS) yield* idsIn(join(this.root, 'documents', shard));
  }

  async readCheckpoint(): Promise<string | undefined> {
    return (await this.readNote('checkpoint'))?.toString();
  }

  writeCheckpoint(note: string): Promise<void> {
    return this.writeNote('checkpoint', Buffer.from(note));
  }

  async readNote(name: NoteName | 'checkpoint'): Promise<Buffer | undefined> {
    const bytes = await readFile(join(this.root, name)).catch(unlessMissing);
    if (bytes === undefined) await this.ping();
    return bytes;
  }

  // The draft is named like a pending blob, so the sweeper removes one that a crash leaves.
  async writeNote(name: NoteName | 'checkpoint', bytes: Buffer): Promise<void> {
    await replaceFile(join(this.root, name), bytes, this.pendingPath(crypto.randomUUID())).catch(diskFailure);
  }

  async ping(): Promise<void> {
    await access(join(this.root, 'documents'), constants.R_OK).catch(diskFailure);
  }

  close(): Promise<void> {
    return this.pendingDirectory.close();
  }

  private pendingPath(id: string): string {
    return `${this.root}/pending/${checked(id)}`;
  }

  private settledPath(id: string): string {
    return `${this.root}/documents/${id.slice(-2)}/${checked(id)}`;
  }
}

function checked(id: string): string {
  if (!ID.test(id)) throw new VaultError('invalid_request', 'A blob is named by a UUID.');
  return id;
}

async function* idsIn(directory: string): AsyncIterable<string> {
  const entries = await opendir(directory).catch(diskFailure);
  for await (const { name } of entries) {
    if (ID.test(name)) yield name;
  }
}

function unlessMissing(error: unknown): undefined {
  return systemCode(error) === 'ENOENT' ? undefined : diskFailure(error);
}
