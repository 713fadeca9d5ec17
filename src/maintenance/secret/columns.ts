import { NO_TOTP } from '../../access/accounts/user-rows.js';
import { decryptBox, encryptBox } from '../../crypto/box.js';
import type { PurposeKeys } from '../../crypto/purpose-keys.js';
import { decryptDescription, encryptDescription } from '../../documents/description.js';
import type { AnyRow, AnyTable } from '../../seals/tables.js';
import type { Lock } from '../../tree/locks/lock.js';
import { labelled, openLabel } from '../../tree/rows/label.js';
import type { ItemRow } from '../../tree/rows/tables.js';

/** From which keys to which. */
export interface Move {
  from: PurposeKeys;
  to: PurposeKeys;
  endSecondFactors: boolean;
}

/** A row's encrypted columns and blind indexes under the new keys. It fails if one of them does not decrypt. */
export function movedColumns(move: Move, table: AnyTable, row: AnyRow): AnyRow {
  switch (table.name) {
    case 'users':
      return secondFactor(move, row.id as string, row.totpSecret as Buffer | null);
    case 'items':
      return item(move, row as unknown as ItemRow);
    case 'documents':
      return row.description
        ? description(move, row.id as string, row.description as Buffer)
        : { description: null, nameIndex: null };
    case 'earlier_descriptions':
      return { description: description(move, row.documentId as string, row.description as Buffer).description };
    default:
      return {};
  }
}

/** Only keyed hashes of recovery codes are stored, so those end in any case. */
function secondFactor(move: Move, userId: string, secret: Buffer | null): AnyRow {
  if (move.endSecondFactors) return NO_TOTP;
  return { totpSecret: secret && box(move, 'totp', userId, secret), recoveryCodes: [] };
}

function description({ from, to }: Move, id: string, description: Buffer) {
  return encryptDescription(to, id, decryptDescription(from, { id, description }));
}

function item(move: Move, row: ItemRow): AnyRow {
  const { label, nameIndex } = labelled(move.to, row.id, row.parentId, openLabel(move.from, row));
  return {
    label,
    nameIndex: row.nameIndex && nameIndex,
    properties: row.properties ? box(move, 'drive', row.id, row.properties) : null,
    locks: row.locks?.map((text) => lock(move, text)) ?? null,
  };
}

function lock(move: Move, text: string): string {
  const lock: Lock = JSON.parse(text);
  const owner = box(move, 'drive', lock.id, Buffer.from(lock.owner, 'base64'));
  return JSON.stringify({ ...lock, owner: owner.toString('base64') });
}

function box({ from, to }: Move, purpose: keyof PurposeKeys, ownerId: string, box: Buffer): Buffer {
  return encryptBox(to[purpose], ownerId, decryptBox(from[purpose], ownerId, box));
}
