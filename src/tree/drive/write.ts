import type { Caller } from '../../access/credentials/principals.js';
import { authorise } from '../../access/policy.js';
import type { DocumentDetails } from '../../documents/details.js';
import { assertRoomFor } from '../../documents/quota.js';
import { fileTooLarge } from '../../documents/transfer/staging.js';
import { assertMayUpload, upload } from '../../documents/upload.js';
import { addFolder } from '../arranging/folders.js';
import type { TreeContext } from '../context.js';
import { FolderDestination } from '../files/destination.js';
import type { Item } from '../rows/item.js';
import { typeByName, UNKNOWN_TYPE } from './file-types.js';
import { scratchTimeFor } from './scratch.js';
import { folderAround, type Spot } from './spot.js';

export interface Content {
  /** Where the client has said it. */
  size?: number | undefined;
  contentType?: string | undefined;
  modifiedAt?: Date | undefined;
  expectedVersion?: number | undefined;
  /** Asked for only once nothing else stands in the way. */
  bytes(): AsyncIterable<Uint8Array>;
}

/** An ordinary upload to the spot, which makes a file or adds a version. */
export async function writeAt(
  vault: TreeContext,
  caller: Caller,
  spot: Spot,
  content: Content,
): Promise<DocumentDetails> {
  const { maxFileBytes } = vault.settings;
  const { name } = spot;
  const { size, modifiedAt, expectedVersion, contentType = UNKNOWN_TYPE } = content;
  authorise(caller, 'documents:upload');
  const filing = { folderId: folderAround(spot).id, modifiedAt, expectedVersion, savingSince: new Date() };
  const options = {
    departments: [],
    metadata: {},
    watermark: false,
    destination: new FolderDestination(vault, caller, filing),
  };

  // The upload checks all of this too, but only once the bytes have come.
  await assertMayUpload(vault, caller, name, options);
  if (size !== undefined && size > maxFileBytes) throw fileTooLarge(maxFileBytes);
  if (size !== undefined) await assertRoomFor(vault.db, caller, size);

  const [document] = await upload(vault, caller, {
    maxBytes: size ?? maxFileBytes,
    async receive(add) {
      await add({
        name,
        contentType: contentType === UNKNOWN_TYPE ? typeByName(name) : contentType,
        content: content.bytes(),
      });
      return options;
    },
  });
  return document as DocumentDetails;
}

export function makeFolderAt(vault: TreeContext, caller: Caller, spot: Spot): Promise<Item> {
  const parent = folderAround(spot);
  const { name } = spot;
  return addFolder(vault, caller, { parentId: parent.id, name, scratchUntil: scratchTimeFor({ name }) });
}
