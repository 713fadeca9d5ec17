const MAX_RETRY_AFTER_SECONDS = 3600;

/** One key in a key service, reduced to its wire protocol. `ServiceCalls` adds the deadline, retries and error codes. */
export interface Service {
  readonly id: string;

  /** Reads an error from the service's SDK. Undefined when the service gave no answer. */
  explain?(error: Error): ServiceFailure | undefined;

  close?(): void | Promise<void>;
}

/** A master key. Both calls resolve to whatever the answer held, which may be nothing. */
export interface KeyService extends Service {
  encrypt(key: Buffer, context: string, signal: AbortSignal): Promise<Uint8Array | undefined>;
  decrypt(wrapped: Buffer, context: string, signal: AbortSignal): Promise<Uint8Array | undefined>;
}

/** A signing key. */
export interface SigningService extends Service {
  /** As SPKI DER. */
  publicKey(signal: AbortSignal): Promise<Uint8Array | undefined>;
  /** DER ECDSA over a SHA-256 digest. */
  signDigest(digest: Buffer, signal: AbortSignal): Promise<Uint8Array | undefined>;
}

/**
 * - `wrong-bytes`: the wrapped key or its context is proven wrong.
 * - `unusable-version`: the key version that made this wrapped key is too old, unknown or disabled. Others may work.
 * - `throttled`: the service asks for fewer calls.
 * - `transient`: the same call may work at once.
 * - `refused`: someone has to change something, such as a policy or a token.
 */
export type FailureKind = 'wrong-bytes' | 'unusable-version' | 'throttled' | 'transient' | 'refused';

/** The message is our own words and status codes, never the service's text, which may quote the request. */
export class ServiceFailure extends Error {
  constructor(
    readonly kind: FailureKind,
    reason: string = kind,
    readonly retryAfterSeconds?: number,
  ) {
    super(reason);
  }
}

/** For an answer that says nothing against the wrapped key. `retryAfter` is its Retry-After header, as it came. */
export function httpFailure(status: number, detail?: string, retryAfter?: string | null): ServiceFailure {
  const reason = `the service answered HTTP ${status}${detail ? ` (${detail})` : ''}`;
  if (status === 429) return throttled(reason, retryAfter);
  return new ServiceFailure(status >= 500 || status === 408 ? 'transient' : 'refused', reason, secondsOf(retryAfter));
}

/** For a service that throttles with another status than 429. */
export function throttled(reason: string, retryAfter?: string | null): ServiceFailure {
  return new ServiceFailure('throttled', reason, secondsOf(retryAfter));
}

/** Retry-After holds seconds or a date. Vault rounds down, to 0 in the last second, so the least is 1. */
function secondsOf(retryAfter: string | null | undefined): number | undefined {
  const text = retryAfter?.trim() ?? '';
  const date = text.endsWith(' GMT') ? Date.parse(text) : Number.NaN;
  const seconds = /^\d+(\.\d+)?$/.test(text) ? Number(text) : (date - Date.now()) / 1000;
  if (Number.isNaN(seconds)) return undefined;
  return Math.min(Math.max(Math.ceil(seconds), 1), MAX_RETRY_AFTER_SECONDS);
}

/** A service's error code, such as `DisabledException`, if it has the shape of one. */
export function errorCode(value: unknown): string | undefined {
  return typeof value === 'string' && /^[A-Za-z_]{1,40}$/.test(value) ? value : undefined;
}
