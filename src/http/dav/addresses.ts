import { isUtf8 } from 'node:buffer';
import type { Request } from 'express';
import type { HttpSettings } from '../../config/http.js';
import { VaultError } from '../../errors.js';
import { percentDecoded } from '../../text/decode.js';
import { assertName, MAX_DEPTH, tooDeep } from '../../tree/names.js';
import { publicAddress } from '../browser/public-address.js';
import { DavError } from './failures.js';

export const DAV_PATH = '/dav';

/** Turns the addresses of one request into paths of the tree, and back. */
export class Addresses {
  /** The path of the tree's root as the client sees it, without its closing slash. */
  private readonly root: string;
  private readonly hosts: string[];

  constructor(
    settings: HttpSettings,
    private readonly req: Request,
  ) {
    const { origin, prefix } = publicAddress(settings, req);
    this.root = prefix + DAV_PATH;
    this.hosts = [new URL(origin).host, req.host];
  }

  ofRequest(): string[] {
    // Express cuts a fragment off, and the rest would name another file.
    if (this.req.url.includes('#')) throw badAddress('A # in a name must be written %23.');
    return namesIn(this.req.path.slice(DAV_PATH.length));
  }

  /** Undefined for an address that lies outside this drive. Nothing is ever fetched from it. */
  within(address: string): string[] | undefined {
    const [, scheme = 'http:', host, path = ''] = /^(?:(https?:)?\/\/([^/]*))?(\/.*)?$/is.exec(address) ?? [];
    const normalised = (host: string) => (/[@\\?#]/.test(host) ? undefined : URL.parse(`${scheme}//${host}`)?.host);
    // The scheme does not count, since a proxy may end TLS.
    const isOurs = host === undefined || this.hosts.some((own) => (normalised(own) ?? null) === normalised(host));
    if (!isOurs || !`${path}/`.startsWith(`${this.root}/`)) return undefined;
    if (/[?#]/.test(path)) throw badAddress('A ? in a name must be written %3F, and a # must be written %23.');
    return namesIn(path.slice(this.root.length));
  }

  ofDestination(): string[] {
    const address = this.req.get('Destination');
    if (!address) throw badAddress('Send the header Destination.');
    const names = this.within(address);
    if (names) return names;
    const advice = 'Behind a proxy, the operator must set CRYPTGUARD_PUBLIC_URL.';
    throw new DavError('invalid_request', `Destination must lie in this drive. ${advice}`, { status: 502 });
  }

  /** A folder's ends in a slash. */
  href(names: readonly string[], isFolder: boolean): string {
    return [this.root, ...names.map(encodeURIComponent), ...(isFolder ? [''] : [])].join('/');
  }
}

/** Each part is decoded by itself, so that no escape can stand for a slash or for a step upward. */
export function namesIn(path: string): string[] {
  const parts = path.split('/').filter((part) => part !== '');
  if (parts.length > MAX_DEPTH + 1) throw tooDeep('invalid_request');
  const encoded = parts.map(percentDecoded);
  if (!encoded.every((bytes) => isUtf8(bytes))) throw badAddress('The names in a path must be in UTF-8.');
  const names = encoded.map((bytes) => bytes.toString());
  for (const name of names) assertName(name);
  return names;
}

function badAddress(problem: string): VaultError {
  return new VaultError('invalid_request', problem);
}
