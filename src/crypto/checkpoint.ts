import { VaultError } from '../errors.js';
import { isSignedBy, type SigningKey, signText, type TrustedKey } from './signing-keys.js';

// A C2SP signed note (c2sp.org/tlog-checkpoint, c2sp.org/signed-note).

export interface Checkpoint {
  origin: string;
  size: number;
  root: Buffer;
}

const NOTE =
  /^(?<body>(?<origin>[^\s+]+)\n(?<size>0|[1-9]\d{0,14})\n(?<root>[A-Za-z0-9+/]{43}=)\n)\n(?<lines>(?:.+\n)+)$/;
const SIGNATURE_LINE = /^— (?<name>\S+) (?<signature>[A-Za-z0-9+/]+={0,2})$/;
const MAX_NOTE_LENGTH = 16_384;

export async function signCheckpoint({ origin, size, root }: Checkpoint, key: SigningKey): Promise<string> {
  const body = `${origin}\n${size}\n${root.toString('base64')}\n`;
  const signature = await signText(body, key);
  return `${body}\n— ${origin} ${Buffer.concat([key.noteKeyId, signature]).toString('base64')}\n`;
}

/** Signatures by other keys, such as a witness's, are passed over. */
export function verifyCheckpoint(note: string, trusted: readonly TrustedKey[]): Checkpoint {
  if (note.length > MAX_NOTE_LENGTH) throw bad('is not a signed note');
  const { body, origin, size, root, lines } = NOTE.exec(note)?.groups ?? {};
  if (!body || !origin || !size || !root || !lines) throw bad('is not a signed note');

  const signed = lines.split('\n').some((line) => {
    const { name, signature = '' } = SIGNATURE_LINE.exec(line)?.groups ?? {};
    const bytes = Buffer.from(signature, 'base64');
    const keys = trusted.filter((key) => key.noteKeyId.equals(bytes.subarray(0, 4)));
    return name === origin && isSignedBy(body, bytes.subarray(4), keys);
  });
  if (!signed) throw bad('has no valid signature by a trusted key');
  return { origin, size: Number(size), root: Buffer.from(root, 'base64') };
}

function bad(problem: string): VaultError {
  return new VaultError('audit_log_damaged', `The checkpoint ${problem}.`);
}
