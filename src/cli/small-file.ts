import { readFile, stat } from 'node:fs/promises';
import { decodeSaved } from '../text/decode.js';
import { UsageError } from './output.js';

const MAX_BYTES = 2 ** 20;

/** A key, a checkpoint or a revocation. It has one final line end, which a note needs and copying loses. */
export async function readSmallFile(path: string): Promise<string> {
  if ((await stat(path)).size > MAX_BYTES) throw new UsageError(`${path} is too large: the limit is 1 MiB.`);
  return `${decodeSaved(await readFile(path), path).trim()}\n`;
}
