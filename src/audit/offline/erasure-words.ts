import type { ErasureStatement } from '../../crypto/certificate.js';
import { counted } from '../../text/printable.js';
import type { Erasure } from './erasure.js';
import type { Verdict } from './verdict.js';

const RULES = new Map([
  ['request', 'on request'],
  ['expiry', 'on its expiry'],
  ['trash', 'from the trash'],
  ['version_limit', "past its folder's limit of versions"],
  ['restore', 'again, after a restore'],
  ['repair', 'again, in a repair'],
  ['placeholder', 'as the empty placeholder of a save'],
  ['scratch', "as a program's temporary file"],
]);

export function erasureWords(
  statement: ErasureStatement,
  erasures: Erasure[],
): Pick<Verdict, 'proven' | 'table' | 'notProven'> {
  const { origin, issuedAt, people } = statement;
  const who = ({ erasedBy }: Erasure) => {
    if (!erasedBy) return 'the vault';
    return Object.hasOwn(people, erasedBy) ? `${people[erasedBy]} (user ${erasedBy})` : `user ${erasedBy}`;
  };
  const why = ({ rule }: Erasure) => RULES.get(rule) ?? `under the rule "${rule}"`;

  const documents = new Set(erasures.map(({ documentId }) => documentId)).size;
  const only = erasures.length === 1 && erasures[0];
  const finding = only
    ? `The vault states that its key to document ${only.documentId} was destroyed at ${only.erasedAt} by ${who(only)}, ${why(only)}.`
    : `The vault states that its keys to ${counted(documents, 'document')} were destroyed.`;
  const rows = erasures.map((erasure) => [erasure.erasedAt, erasure.documentId, why(erasure), who(erasure)]);
  const table = { title: 'The erasures:', heading: ['Erased at', 'Document', 'Rule', 'By'], rows };

  return {
    proven: [
      finding,
      `It signed this certificate at ${issuedAt}, and each erasure is in the log signed for ${origin}.`,
      ...extent(statement),
    ],
    table: only ? undefined : table,
    notProven: [
      'That no copy is left. Backups from before an erasure may still hold the key, and so may an evidence bundle or ' +
        "the database's own old files. Downloads and copies are not touched.",
      'That the vault did as it states. Nobody can show from outside that a key was destroyed.',
      ...doubtAboutRest(statement),
    ],
  };
}

function doubtAboutRest({ subject, remaining }: ErasureStatement): string[] {
  if (subject.kind === 'documents' || remaining !== null) return [];
  return ['That nothing is left of what was asked about. The certificate speaks only of the documents that it lists.'];
}

function extent({ subject: { kind, ids, from }, remaining }: ErasureStatement): string[] {
  const named = ids.join(', ');
  const about = {
    documents: undefined,
    items: `It is about what is or ever was in the ${ids.length === 1 ? 'folder or file' : 'folders or files'} ${named}.`,
    uploader: `It is about the uploads of user ${named}.`,
    eraser: `It is about what user ${named} erased${from ? ` from ${from} on` : ''}.`,
  }[kind];
  if (!about) return [];
  if (remaining === null) return [about];
  const left = remaining === 0 ? 'it holds none of these any more' : `it still holds ${remaining} of these`;
  return [`${about} The vault states that ${left}.`];
}
