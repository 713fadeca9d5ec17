import { namesOf } from '../access/accounts/former-names.js';
import { decide, type Rights } from '../access/policy.js';
import type { Labeller } from '../audit/report/labels.js';
import type { DocumentContext } from './context.js';
import { decryptDescription } from './description.js';

/** A document gets its name only where the reader could open it. */
export function labellerFor(vault: DocumentContext, reader: Rights): Labeller {
  const { db, catalogue, keys } = vault;
  const distinct = (ids: (string | null)[]) => [...new Set(ids)].filter((id) => id !== null);
  return async ({ userIds, documentIds }) => {
    const mayRead = decide(reader, 'documents:read') === 'allow' && vault.freshness.isTrusted;
    const readable = [...(await catalogue.readAll(db, mayRead ? distinct(documentIds) : [])).values()].filter(
      (document) => catalogue.isOpenTo(reader, document),
    );
    return {
      person: await namesOf(vault, distinct(userIds)),
      documents: new Map(readable.map((document) => [document.id, decryptDescription(keys, document).name])),
    };
  };
}
