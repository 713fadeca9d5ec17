import type { Caller } from '../access/credentials/principals.js';
import type { Permission } from '../access/permissions.js';
import type { Change } from '../audit/recorder.js';
import type { Sealed } from '../seals/row-seal.js';
import type { Document } from './catalogue.js';
import type { DocumentContext } from './context.js';

/**
 * The one way for a request to alter or erase a document's row. Another node may just have placed a hold, and a database
 * writer may have put the row from before it back. Any change that was built on that row would lose the hold.
 */
export async function changeDocument<T>(
  { audit, catalogue, freshness }: DocumentContext,
  caller: Caller,
  permission: Permission,
  id: string,
  work: (change: Change, document: Sealed<Document>) => Promise<T>,
): Promise<T> {
  // This asks the blob store how far the log reaches, which no database writer can hide. The transaction then reads the
  // entries that are still unsigned, which only the database has. Neither step can stand in for the other.
  await freshness.requireNewest();
  return audit.transaction(caller, async (change) => {
    const document = await catalogue.lock(change, caller, permission, id);
    return work(change, document);
  });
}
