// The console's one door to the vault: the typed client, and its types.
import { PortableClient } from '../../src/client/client.js';
import { BrowserTransport } from './transport.js';

export { ApiError } from '../../src/client/api-error.js';
export { drivePermissions } from '../../src/client/drive.js';
export type { BodyOf, ItemOf, QueryOf, ResultOf } from '../../src/client/operations.js';
export { path } from '../../src/client/transport.js';
export type * from '../../src/client/types.js';

/** The console lies one step below the vault's own address, under whatever prefix that has. */
const vaultUrl = new URL('..', location.href).href.replace(/\/$/, '');

export const transport = new BrowserTransport({ url: vaultUrl });
export const api = new PortableClient(transport);

/** A route's address, for what the browser fetches by itself: downloads, images, audio and video. */
export function addressOf(route: string, query: Record<string, string | number | boolean | undefined> = {}): string {
  const url = new URL(vaultUrl + route);
  for (const [name, value] of Object.entries(query)) if (value !== undefined) url.searchParams.set(name, `${value}`);
  return url.href;
}

/** All of a list that is known to be short. */
export async function all<Item>(items: AsyncIterable<Item>): Promise<Item[]> {
  const gathered: Item[] = [];
  for await (const item of items) gathered.push(item);
  return gathered;
}
