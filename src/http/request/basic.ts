import type { Request } from 'express';

/** The bytes of the password in HTTP Basic. The user name does not count. */
export function basicPassword({ headers }: Request): Buffer | undefined {
  const encoded = /^Basic +(\S+)$/i.exec(headers.authorization ?? '')?.[1] ?? '';
  const pair = Buffer.from(encoded, 'base64');
  return pair.includes(':') ? pair.subarray(pair.indexOf(':') + 1) : undefined;
}
