import type { DocumentRow } from '../../documents/tables.js';
import type { ItemRow } from './tables.js';

// A file's row repeats the two facts that a listing on the drive needs of its current version, so that the listing
// checks one sealed row for each file and not two. It decides nothing: a download reads the version's own row.

export interface Summary {
  size: number;
  ciphertextSha256: string;
  watermark: false;
}

type Version = Pick<DocumentRow, 'id' | 'size' | 'ciphertextSha256' | 'watermark' | 'expiresAt'>;

/** The columns that make a version its file's current one. */
export function showing(version: Version): { currentId: string; summary: string | null } {
  return { currentId: version.id, summary: summaryOf(version) };
}

/** None for a version with a watermark or an expiry. Only its own row tells its listed size, or whether it is gone. */
export function summaryOf({ size, ciphertextSha256, watermark, expiresAt }: Version): string | null {
  return watermark || expiresAt ? null : `${size}:${ciphertextSha256}`;
}

export function readSummary({ summary }: ItemRow): Summary | undefined {
  if (!summary) return undefined;
  const [size, ciphertextSha256] = summary.split(':') as [string, string];
  return { size: Number(size), ciphertextSha256, watermark: false };
}
