import { VaultError } from '../errors.js';
import type { MarkableType } from './file-type.js';

/** What a worker is told. It learns where marks are hidden, but never the key that makes them authentic. */
interface JobBase {
  readonly type: MarkableType;
  readonly file: Buffer;
  readonly hidingKey: Buffer;
  readonly maxPixels: number;
  readonly maxOutputBytes: number;
}

export interface MarkJob extends JobBase {
  readonly task: 'mark';
  readonly code: Buffer;
}

export interface ReadJob extends JobBase {
  readonly task: 'read';
  /** The image that `file` may be a scaled copy of. */
  readonly original?: Buffer | undefined;
}

export type Job = MarkJob | ReadJob;

/** `output` is the marked file, or the candidate codes end to end. */
export type Reply = { readonly output: Buffer } | { readonly refusal: Refusal } | { readonly missingLibrary: true };

/** The most codes that are read from one file, which bounds the chance of a false match. */
export const MAX_CANDIDATES = 4096;

/** A worker answers with one of these names and never with text, since library messages may quote the file. */
export const REFUSALS = {
  unsupported_type: 'it is not a PDF, PNG or JPEG file',
  too_many_bytes: 'it is larger than CRYPTGUARD_WATERMARK_MAX_BYTES allows',
  grows_too_large: 'its marked copy would be over four times CRYPTGUARD_WATERMARK_MAX_BYTES',
  too_many_pixels: 'the image has more pixels than CRYPTGUARD_WATERMARK_MAX_PIXELS allows',
  too_slow: 'it took too long (CRYPTGUARD_WATERMARK_TIMEOUT_SECONDS)',
  too_much_memory: 'it needs more memory than CRYPTGUARD_WATERMARK_MAX_MEMORY_BYTES allows',
  damaged: 'it is damaged',
  encrypted: 'the PDF is encrypted',
  signed: 'the PDF is digitally signed, and a mark would break the signature',
  usage_rights:
    'the PDF has usage rights for Adobe Reader, which a mark would void. Save a copy without them, and mark that',
  dynamic_form: 'the PDF is a dynamic XFA form or a portfolio, whose content is not on its pages',
  too_small: 'the image is too small to hold a mark',
  animated: 'the image is animated',
  cmyk: 'the image is CMYK, and its inks would not be kept',
  no_room: 'the image cannot hold a mark that is both invisible and readable',
} as const;

export type Refusal = keyof typeof REFUSALS;

export class Refused extends Error {
  constructor(readonly refusal: Refusal) {
    super(REFUSALS[refusal]);
  }

  toVaultError(task: Job['task']): VaultError {
    const verb = task === 'mark' ? 'watermarked' : 'examined';
    return new VaultError('not_markable', `The file cannot be ${verb}: ${this.message}.`, {
      members: { reason: this.refusal },
    });
  }
}
