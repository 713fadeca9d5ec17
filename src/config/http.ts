import { isIP } from 'node:net';
import { createSecureContext } from 'node:tls';
import { badSetting, type Env, httpUrl, integer, list, oneOf, readSecretFile, text } from './env.js';

export interface HttpSettings {
  host: string;
  port: number;
  /** Where clients reach the vault, for links. Without it a link is built from the request. */
  publicUrl: string | undefined;
  console: boolean;
  tls: { cert: string; key: string } | undefined;
  /** How many proxies to trust, or which. */
  trustProxy: number | string[];
  idleTimeoutMs: number;
  shutdownGraceMs: number;
  metrics: { host: string; port: number } | undefined;
}

export function httpSettings(env: Env): HttpSettings {
  const metrics = {
    host: text(env, 'CRYPTGUARD_METRICS_HOST') ?? '127.0.0.1',
    port: integer(env, 'CRYPTGUARD_METRICS_PORT', 9464, 0, 65_535),
  };
  return {
    host: text(env, 'CRYPTGUARD_HOST') ?? '127.0.0.1',
    port: integer(env, 'CRYPTGUARD_PORT', 8080, 0, 65_535),
    publicUrl: httpUrl(env, 'CRYPTGUARD_PUBLIC_URL')?.replace(/\/+$/, ''),
    console: oneOf(env, 'CRYPTGUARD_CONSOLE', ['on', 'off'], 'on') === 'on',
    tls: tls(env),
    trustProxy: trustProxy(env),
    idleTimeoutMs: integer(env, 'CRYPTGUARD_IDLE_TIMEOUT_SECONDS', 60, 1, 86_400) * 1000,
    shutdownGraceMs: integer(env, 'CRYPTGUARD_SHUTDOWN_GRACE_SECONDS', 25, 0, 86_400) * 1000,
    metrics: text(env, 'CRYPTGUARD_METRICS_PORT') === undefined ? undefined : metrics,
  };
}

function tls(env: Env): HttpSettings['tls'] {
  const names = ['CRYPTGUARD_TLS_CERT_FILE', 'CRYPTGUARD_TLS_KEY_FILE'] as const;
  const [cert, key] = names.map((name) => {
    const path = text(env, name);
    return path && readSecretFile(path, name);
  });
  if (cert === undefined && key === undefined) return undefined;
  if (!cert || !key) throw badSetting(names.join(' and '), 'must both name a PEM file, or neither be set.');
  try {
    createSecureContext({ cert, key, passphrase: '' });
  } catch {
    throw badSetting(names.join(' and '), 'must hold a PEM certificate and its own, unencrypted key.');
  }
  return { cert, key };
}

/** There is no "trust all": it would let every client choose the address that the audit log records. */
function trustProxy(env: Env): HttpSettings['trustProxy'] {
  const name = 'CRYPTGUARD_TRUST_PROXY';
  if (/^\d+$/.test(text(env, name) ?? '')) return integer(env, name, 1, 0, 16);
  const proxies = list(env, name).filter((proxy) => proxy !== 'false');
  if (!proxies.every(isSubnet)) {
    throw badSetting(name, 'must be the number of proxies in front, or their addresses, such as loopback,10.0.0.0/8.');
  }
  return proxies;
}

function isSubnet(proxy: string): boolean {
  if (['loopback', 'linklocal', 'uniquelocal'].includes(proxy)) return true;
  const [, address = '', bits = '1'] = /^([^/]+)(?:\/(\d+))?$/.exec(proxy) ?? [];
  return isIP(address) !== 0 && Number(bits) >= 1 && Number(bits) <= (isIP(address) === 4 ? 32 : 128);
}
