/** One key in a key service, reduced to its wire protocol. `RemoteKey` adds the deadline, retries and error codes. */
export interface KeyService {
  readonly id: string;

  /** Both resolve to whatever the answer held, which may be nothing. */
  encrypt(key: Buffer, context: string, signal: AbortSignal): Promise<Uint8Array | undefined>;
  decrypt(wrapped: Buffer, context: string, signal: AbortSignal): Promise<Uint8Array | undefined>;

  /** Reads an error from the service's SDK. Undefined when the service gave no answer. */
  explain?(error: Error): ServiceFailure | undefined;

  close?(): void | Promise<void>;
}

/** The message is our own words and status codes, never the service's text, which may quote the request. */
export class ServiceFailure extends Error {
  constructor(
    readonly kind: 'wrong-bytes' | 'transient' | 'refused',
    reason: string = kind,
  ) {
    super(reason);
  }
}

/** For an answer that says nothing against the wrapped key. */
export function httpFailure(status: number, detail?: string): ServiceFailure {
  const kind = status >= 500 || status === 429 || status === 408 ? 'transient' : 'refused';
  return new ServiceFailure(kind, `the service answered HTTP ${status}${detail ? ` (${detail})` : ''}`);
}

/** A service's error code, such as `DisabledException`, if it has the shape of one. */
export function errorCode(value: unknown): string | undefined {
  return typeof value === 'string' && /^[A-Za-z_]{1,40}$/.test(value) ? value : undefined;
}
