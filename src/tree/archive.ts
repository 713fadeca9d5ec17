import { Readable } from 'node:stream';
import ZipStream, { type FileDataInput } from 'zip-stream';
import type { Caller } from '../access/credentials/principals.js';
import { noSuch } from '../access/policy.js';
import type { Recipient } from '../documents/download.js';
import { pull } from '../documents/transfer/pull.js';
import { VaultError } from '../errors.js';
import type { TreeContext } from './context.js';
import type { Item } from './item.js';
import { Sight } from './sight.js';
import { walk } from './walk.js';

export interface ArchiveRequest {
  folderId: string;
  /** Some of the folder's children, instead of all. */
  only?: string[] | undefined;
  receipts: boolean;
}

/**
 * A reader looks for an archive's directory in its last 64 KiB. If ours broke off just after a file that is itself a
 * ZIP, as a Word document is, the reader would find that file's directory. So a broken archive ends in this.
 */
const BROKEN_OFF = Buffer.from('This archive is incomplete. Download it again.\n'.repeat(1500));

/** A folder as a ZIP. Each file in it is an ordinary download. After a failure the pieces end in an error. */
export async function openArchive(
  vault: TreeContext,
  caller: Caller,
  request: ArchiveRequest,
  signal: Recipient['signal'],
) {
  const { folderId, only, receipts } = request;
  const sight = new Sight(vault.items, vault.db, caller);
  const folder = await sight.get({ id: folderId, kind: 'folder' });
  for (const id of only ?? []) if ((await sight.get({ id })).parent?.id !== folderId) throw noSuch('item');
  // A colon this early would be taken for that of a drive.
  const top = (folder.name || 'CryptGuard').replaceAll(':', '_');

  async function* pieces(): AsyncGenerator<Buffer> {
    const entry = await vault.audit.permit(caller, {
      action: 'folder.export',
      details: { itemId: folderId, receipts },
    });
    const zip = new Zip();
    const filling = fill(zip, entry.id).then(
      () => zip.stream.finalize(),
      (error) => zip.stream.destroy(error),
    );
    let hasBegun = false;
    try {
      for await (const piece of zip.stream) {
        hasBegun = true;
        yield piece;
      }
    } catch (error) {
      if (hasBegun) yield BROKEN_OFF;
      throw error;
    } finally {
      zip.stream.destroy();
      await filling;
    }
  }

  async function fill(zip: Zip, archiveId: string): Promise<void> {
    await zip.add(null, { type: 'directory', name: top, date: dateOf(folder) });
    for await (const { item, names, document } of walk(vault, caller, folder, only && [...new Set(only)])) {
      const [path, date] = [names.join('/'), dateOf(item)];
      if (!document) {
        await zip.add(null, { type: 'directory', name: `${top}/${path}`, date });
        continue;
      }
      const clearance = {
        actor: caller,
        rights: caller,
        permission: 'documents:read',
        document,
        details: { archiveId },
      } as const;
      await zip.addPieces(pull(vault, clearance, signal), { name: `${top}/${path}`, date });
      // Beside the folder, where no file's name can be in their way.
      if (receipts) await zip.add(`${document.receipt}\n`, { name: `${top} (receipts)/${path}.jws`, date });
    }
  }

  return { name: `${top}.zip`, pieces: pieces() };
}

function dateOf({ isFixed, row }: Item): Date {
  return isFixed ? new Date() : row.modifiedAt;
}

/** The library's stream, an entry at a time. */
class Zip {
  // Deflate without compression: it costs little, and unlike "stored" it lets a reader find where a streamed file ends.
  readonly stream = new ZipStream({ zlib: { level: 0 } });

  add(source: Readable | string | null, data: FileDataInput): Promise<void> {
    let closed: () => void;
    return new Promise<void>((resolve, reject) => {
      closed = () => reject(new VaultError('client_disconnected', 'The client closed the connection.'));
      if (this.stream.destroyed) return closed();
      this.stream.once('close', closed);
      if (source instanceof Readable) source.once('error', reject);
      this.stream.entry(source, { store: false, ...data }, (error) => (error ? reject(error) : resolve()));
    }).finally(() => this.stream.off('close', closed));
  }

  async addPieces(pieces: AsyncGenerator<Buffer, void>, data: FileDataInput): Promise<void> {
    const source = Readable.from(pieces, { objectMode: false });
    try {
      await this.add(source, data);
    } finally {
      source.destroy();
      await pieces.return();
    }
  }
}
