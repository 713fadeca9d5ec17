import { VaultError } from '../../errors.js';
import { later } from '../../text/time.js';
import type { Place } from '../place.js';

/** What keeps something from being erased. */
export interface Protection {
  held: boolean;
  retainUntil: Date | null;
}

/** A document's own hold and retention, together with those of its file and folders. The longer period wins. */
export function protectionOf({ held, retainUntil, place }: Protection & { place?: Place | undefined }): Protection {
  return { held: held || Boolean(place?.held), retainUntil: later(retainUntil, place?.retainUntil ?? null) };
}

export function isProtected({ held, retainUntil }: Protection): boolean {
  return held || isAhead(retainUntil);
}

/** `subject` begins the error's sentence. */
export function assertUnprotected({ held, retainUntil }: Protection, subject: string): void {
  if (held) throw new VaultError('document_held', `${subject} is under a legal hold.`);
  if (isAhead(retainUntil)) {
    throw new VaultError('document_retained', `${subject} is retained until ${retainUntil.toISOString()}.`);
  }
}

export function assertNotShortened(present: Date | null, wanted: Date): void {
  if (!present || wanted >= present) return;
  throw new VaultError('document_retained', `Retention can only be extended. It runs until ${present.toISOString()}.`);
}

export function isAhead(time: Date | null | undefined): time is Date {
  return time !== null && time !== undefined && time.getTime() > Date.now();
}
