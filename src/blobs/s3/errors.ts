import { S3ServiceException } from '@aws-sdk/client-s3';
import { systemCode, VaultError } from '../../errors.js';

/** Whether S3 itself gave one of these error codes. A bare status may come from a proxy, or be about the bucket. */
export function isAnswer(error: unknown, ...codes: string[]): boolean {
  return error instanceof S3ServiceException && codes.includes(error.name);
}

export function statusOf(error: unknown): number | undefined {
  return (error as Partial<S3ServiceException> | undefined)?.$metadata?.httpStatusCode;
}

/** For `catch`: lets some answers pass as undefined. */
export function unless(...codes: string[]): (error: unknown) => undefined {
  return (error) => (isAnswer(error, ...codes) ? undefined : unavailable(error));
}

/** For `catch`: lets it pass as undefined when a policy or a lock forbids a request, or the store does not know it. */
export function unlessRefused(error: unknown): undefined {
  // MinIO answers InvalidRequest for a locked version.
  const isRefusal = isAnswer(error, 'InvalidRequest') || [403, 405, 501].includes(statusOf(error) ?? 0);
  return isRefusal ? undefined : unavailable(error);
}

/** For `catch`. HTTP clients see this message, so it names no setting. */
export function unavailable(cause: unknown): never {
  if (cause instanceof VaultError) throw cause;
  const meaning = statusOf(cause) === 403 ? " The store refused the vault's credentials." : '';
  throw new VaultError('storage_unavailable', `An S3 request failed (${reasonOf(cause)}).${meaning}`, { cause });
}

/** Names a failure by its code alone, since S3's messages quote requests. */
export function reasonOf(cause: unknown): string {
  if (!(cause instanceof Error)) return 'unknown error';
  if (cause.message === 'Region is missing') return 'RegionMissing';
  const code = systemCode(cause) ?? cause.name;
  if (/^\w{1,64}$/.test(code) && !/^(Unknown|Error$)/.test(code)) return code;
  const status = statusOf(cause);
  return status === undefined ? 'unknown error' : `HTTP ${status}`;
}
