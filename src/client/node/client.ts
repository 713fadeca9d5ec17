import { PortableClient } from '../client.js';
import type { Jwks } from '../types.js';
import { type NodeConnection, NodeTransport } from './transport.js';

export interface ClientOptions extends NodeConnection {
  /** The keys that receipts must be signed by. Without them, the server is asked for its own. */
  keys?: Jwks | undefined;
}

/** The client over Node's HTTP. */
export class Client extends PortableClient<Buffer> {
  declare readonly transport: NodeTransport;

  constructor({ keys, ...connection }: ClientOptions) {
    super(new NodeTransport(connection), keys);
  }
}
