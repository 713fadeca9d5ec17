import type { BlobStore, NoteName } from '../blobs/blob-store.js';
import { decryptBox, encryptBox } from '../crypto/box.js';
import { hasCode } from '../errors.js';
import type { Logger } from '../telemetry/logger.js';

/** What nodes must tell each other, and their successors, where a database writer can neither read nor change it. */
export class Notes {
  constructor(
    private readonly blobs: BlobStore,
    private readonly key: Buffer,
    private readonly logger: Logger,
  ) {}

  /** A note that does not decrypt counts as none. Whoever could spoil it could as well delete it. */
  async readBytes(name: NoteName): Promise<Buffer | undefined> {
    const box = await this.blobs.readNote(name);
    try {
      return box && decryptBox(this.key, name, box);
    } catch (error) {
      if (!hasCode(error, 'integrity_failure')) throw error;
      this.logger.debug({ note: name }, 'A note in the blob store is unreadable');
      return undefined;
    }
  }

  writeBytes(name: NoteName, bytes: Buffer): Promise<void> {
    return this.blobs.writeNote(name, encryptBox(this.key, name, bytes));
  }

  async read<T>(name: NoteName): Promise<T | undefined> {
    const bytes = await this.readBytes(name);
    return bytes && JSON.parse(bytes.toString());
  }

  write(name: NoteName, value: unknown): Promise<void> {
    return this.writeBytes(name, Buffer.from(JSON.stringify(value)));
  }
}
