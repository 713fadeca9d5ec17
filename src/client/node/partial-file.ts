import { randomUUID } from 'node:crypto';
import { constants } from 'node:fs';
import { type FileHandle, lstat, open, rename, rm } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { systemCode } from '../../errors.js';
import { ApiError } from '../api-error.js';
import { safeName } from './safe-path.js';

const { O_APPEND, O_CREAT, O_NOFOLLOW, O_WRONLY } = constants;

/** A file that gets its name only once it is whole and on disk. Until then it lies beside that name, private. */
export class PartialFile {
  private constructor(
    private readonly file: FileHandle,
    private readonly path: string,
    private readonly target: string,
    public size: number,
  ) {}

  /** Picks up what an earlier attempt with the same `id` left. */
  static async open(target: string, id: string): Promise<PartialFile> {
    const path = join(dirname(target), safeName(`.cryptguard-${id}.part`));
    const file = await open(path, O_WRONLY | O_CREAT | O_APPEND | O_NOFOLLOW, 0o600);
    return new PartialFile(file, path, target, (await file.stat()).size);
  }

  /** For content that cannot be resumed. */
  static async write(
    target: string,
    pieces: AsyncIterable<Uint8Array> | Iterable<Uint8Array>,
    { overwrite = true } = {},
  ): Promise<void> {
    const file = await PartialFile.open(target, randomUUID());
    try {
      for await (const piece of pieces) await file.append(piece);
      await file.finish({ overwrite });
    } catch (error) {
      await file.discard();
      throw error;
    }
  }

  async append(bytes: Uint8Array): Promise<void> {
    await this.file.appendFile(bytes);
    this.size += bytes.length;
  }

  async cutTo(size: number): Promise<void> {
    this.size = Math.min(this.size, size);
    await this.file.truncate(this.size);
  }

  async finish({ overwrite }: { overwrite: boolean }): Promise<void> {
    await this.file.sync();
    await this.file.close();
    if (!overwrite) await assertAbsent(this.target);
    await rename(this.path, this.target);
  }

  /** Leaves what has arrived for the next attempt. */
  suspend(): Promise<void> {
    return this.size > 0 ? this.file.close() : this.discard();
  }

  async discard(): Promise<void> {
    await this.file.close();
    await rm(this.path, { force: true });
  }
}

export async function assertAbsent(path: string): Promise<void> {
  const found = await lstat(path).catch((error) => {
    if (systemCode(error) !== 'ENOENT') throw error;
  });
  if (found) throw new ApiError({ code: 'already_exists', detail: 'A file of that name is already there.' });
}
