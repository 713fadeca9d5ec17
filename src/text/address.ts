import { isIP, SocketAddress } from 'node:net';

/**
 * An IP address in its one standard spelling, or undefined. It takes what proxies write: Azure's and IIS's port, as in
 * `203.0.113.7:51008` and `[2001:db8::7]:51008`, quotes, a zone, and IPv4 mapped into IPv6.
 */
export function parseAddress(written: string | undefined): string | undefined {
  const unquoted = (written ?? '').trim().replace(/^"(.*)"$/, '$1');
  const [, bracketed, dotted] = /^(?:\[(.*)\]|([\d.]+))(?::\d{1,5})?$/.exec(unquoted) ?? [];
  const address = (bracketed ?? dotted ?? unquoted).replace(/%[\w.-]+$/, '');

  const version = isIP(address);
  if (version !== 6) return version === 4 ? address : undefined;
  const standard = new SocketAddress({ address, family: 'ipv6' }).address;
  return standard.replace(/^::ffff:(?=\d+\.)/, '');
}
