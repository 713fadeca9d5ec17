import type { Erasure } from '../../audit/offline/erasure.js';
import type { SigningKeys } from '../../crypto/signing-keys.js';
import { VaultError } from '../../errors.js';
import { type BroughtBack, provenErasures } from '../../maintenance/backup/erased-since.js';
import { contentOf } from '../input.js';
import { beside, companionsOf } from '../offline.js';
import { counted } from '../output.js';

/** A raw log has its checkpoint beside it, as `audit export` leaves them. */
export async function readErasures(paths: string[], signing: SigningKeys, vaultId: string): Promise<Erasure[]> {
  const found: Erasure[][] = [];
  for (const path of paths) {
    try {
      const anchors = {
        keys: signing.trusted,
        ...(await companionsOf(path, { checkpoint: beside(path, 'checkpoint') })),
      };
      found.push(await provenErasures(contentOf(path), anchors, vaultId));
    } catch (error) {
      if (!(error instanceof VaultError)) throw error;
      const needsCheckpoint = error.message.includes('--checkpoint');
      const problem = needsCheckpoint
        ? `Give a certificate, or a raw log with ${path}.checkpoint beside it.`
        : error.message;
      throw new VaultError('invalid_request', `${path} does not verify, so nothing was changed. ${problem}`);
    }
  }
  return found.flat();
}

export function describeBroughtBack(documents: BroughtBack[]): string {
  if (documents.length === 0) return 'None of the documents that those files show as erased is here.';
  const lines = documents.map(({ documentId, erasedAt, erasedBy, erasedAgain }) => {
    const who = erasedBy ? `user ${erasedBy}` : 'the vault';
    return `  ${documentId}, erased at ${erasedAt} by ${who}: ${erasedAgain ? 'erased again' : 'STILL HERE'}`;
  });
  const advice = documents.every(({ erasedAgain }) => erasedAgain)
    ? []
    : ['`cryptguard erasure check FILES --erase-again` erases those that are not held or retained.'];
  return [`The restore brought back ${counted(documents.length, 'erased document')}:`, ...lines, ...advice].join('\n');
}
