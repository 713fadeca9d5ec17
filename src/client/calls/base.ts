import type { Transport } from '../transport.js';
import type * as Api from '../types.js';

export interface Cancellable {
  signal?: AbortSignal | undefined;
}

/** What every subject needs. */
export class BaseCalls<Bytes extends Uint8Array> {
  constructor(
    /** For the routes that have no method. */
    readonly transport: Transport<Bytes>,
    private keys?: Api.Jwks | undefined,
  ) {}

  async signingKeys(): Promise<Api.Jwks> {
    this.keys ??= await this.transport.call<Api.Jwks>('GET', '/.well-known/jwks.json');
    return this.keys;
  }
}
