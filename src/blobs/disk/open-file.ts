import fs, { type BigIntStats } from 'node:fs';

/** Closing the last descriptor of a deleted file frees its blocks, which takes long only for a large one. */
const QUICK_TO_CLOSE_BYTES = 2 ** 20;

type Done<T> = (error: Error | null, result?: T) => void;

/**
 * A file descriptor that is closed only after its last call has ended, so that no call can reach another file that
 * got the same number. Node's `FileHandle` gives the same promise, but costs more than reading a small file does.
 */
export class OpenFile {
  private readonly running = new Set<Promise<unknown>>();
  private closing: Promise<void> | undefined;

  private constructor(private readonly fd: number) {}

  static async open(path: string, flags: 'r' | 'w'): Promise<OpenFile> {
    return new OpenFile(await promised<number>((done) => fs.open(path, flags, 0o600, done)));
  }

  /** Resolves with the number of bytes read, which is 0 at the end. */
  read(into: Uint8Array, offset: number, position: number): Promise<number> {
    return this.use((done) => fs.read(this.fd, into, offset, into.length - offset, position, done));
  }

  /** Appends `bytes` from `offset` on, and resolves with how many were taken. */
  write(bytes: Uint8Array, offset: number): Promise<number> {
    return this.use((done) => fs.write(this.fd, bytes, offset, bytes.length - offset, null, done));
  }

  syncData(): Promise<void> {
    return this.use((done) => fs.fdatasync(this.fd, done));
  }

  /** An open file's inode is in memory, so asking directly costs less than a trip through the thread pool. */
  stats(): BigIntStats {
    this.assertOpen();
    return fs.fstatSync(this.fd, { bigint: true });
  }

  /** Idempotent. Pass `size` for a file with nothing left to write: a small one is then closed without that trip. */
  close(size = Number.POSITIVE_INFINITY): Promise<void> {
    this.closing ??= Promise.allSettled(this.running).then(() =>
      size <= QUICK_TO_CLOSE_BYTES ? fs.closeSync(this.fd) : promised((done) => fs.close(this.fd, done)),
    );
    return this.closing;
  }

  private async use<T>(start: (done: Done<T>) => void): Promise<T> {
    this.assertOpen();
    const call = promised(start);
    this.running.add(call);
    try {
      return await call;
    } finally {
      this.running.delete(call);
    }
  }

  private assertOpen(): void {
    if (this.closing) throw Object.assign(new Error('The file is closed.'), { code: 'EBADF' });
  }
}

function promised<T = void>(start: (done: Done<T>) => void): Promise<T> {
  return new Promise((resolve, reject) => start((error, result) => (error ? reject(error) : resolve(result as T))));
}
