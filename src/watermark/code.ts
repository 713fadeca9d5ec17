import { createHmac, timingSafeEqual } from 'node:crypto';

export const MARK_ID_BYTES = 8;
const TAG_BYTES = 8;

/** A code is what a file carries: a mark id, then a tag that only the holder of the key can compute. */
export const CODE_BYTES = MARK_ID_BYTES + TAG_BYTES;

export function signCode(tagKey: Buffer, markId: Buffer): Buffer {
  if (markId.length !== MARK_ID_BYTES) {
    throw new RangeError(`A mark id has ${MARK_ID_BYTES} bytes, not ${markId.length}.`);
  }
  const tag = createHmac('sha256', tagKey).update(markId).digest().subarray(0, TAG_BYTES);
  return Buffer.concat([markId, tag]);
}

/** The mark id, if the code is authentic. Any other bytes pass with probability 2^-64. */
export function verifyCode(tagKey: Buffer, code: Uint8Array): Buffer | undefined {
  if (code.length !== CODE_BYTES) return undefined;
  const markId = Buffer.from(code.subarray(0, MARK_ID_BYTES));
  return timingSafeEqual(code, signCode(tagKey, markId)) ? markId : undefined;
}
