import { createPrivateKey, createSecretKey, type KeyObject } from 'node:crypto';
import { badSetting, type Env, list, readSecretFile, text } from './env.js';

/** A key from the environment or from a key file. */
export interface LocalKeySettings {
  provider: 'local';
  name: string;
  key: KeyObject;
}

export interface RsaKeySettings {
  provider: 'rsa';
  privateKey: KeyObject;
}

export function environmentKeys(env: Env): LocalKeySettings[] {
  const ring = text(env, 'CRYPTGUARD_KEKS');
  return ring === undefined ? [] : parseRing(ring, 'CRYPTGUARD_KEKS');
}

export function fileKeys(env: Env): LocalKeySettings[] {
  return list(env, 'CRYPTGUARD_KEK_FILES').flatMap((path, index) => {
    const source = `CRYPTGUARD_KEK_FILES file ${index + 1}`;
    return parseRing(readSecretFile(path, source), source);
  });
}

/** Errors point at an entry by position, since any part of a malformed one may be the key. */
function parseRing(ring: string, source: string): LocalKeySettings[] {
  const entries = ring
    .replace(/^\s*#.*/gm, '')
    .split(/[,\n]/)
    .filter((entry) => entry.trim() !== '');
  if (entries.length === 0) throw badSetting(source, 'holds no key. Write id:key.');

  const names = new Set<string>();
  return entries.map((entry, index) => {
    const bad = (problem: string) => badSetting(source, `entry ${index + 1} ${problem}`);
    const [name = '', encoded, ...extra] = entry.split(':').map((part) => part.trim());
    if (encoded === undefined || name === '') throw bad('has no id. Write id:key, such as k1:<the key>.');
    if (extra.length > 0) throw bad('has more than one colon. Put a comma between entries.');
    // Ids are stored in the clear. No encoded key is this short, so none can pass for an id.
    if (!/^[\w.-]{1,40}$/.test(name))
      throw bad('must start with an id of at most 40 letters, digits, ".", "_" or "-".');
    if (names.has(name)) throw bad('repeats an id. Give each key its own id.');
    names.add(name);

    const key = decodeKey(encoded);
    if (!key) throw bad('needs a 32-byte key in hex, base64 or base64url. Make one with `openssl rand -base64 32`.');
    return { provider: 'local', name, key };
  });
}

/** Node's decoders skip what they do not understand, so the shape is checked first. */
function decodeKey(encoded: string): KeyObject | undefined {
  if (/^[0-9a-f]{64}$/i.test(encoded)) return createSecretKey(encoded, 'hex');
  if (/^[\w+/-]{43}=?$/.test(encoded)) return createSecretKey(encoded, 'base64');
  return undefined;
}

export function rsaKeys(env: Env): RsaKeySettings[] {
  const inline = text(env, 'CRYPTGUARD_RSA_KEYS');
  const paths = list(env, 'CRYPTGUARD_RSA_KEY_FILES');
  if (inline !== undefined && paths.length > 0) {
    throw badSetting('CRYPTGUARD_RSA_KEYS', 'and CRYPTGUARD_RSA_KEY_FILES are both set. Keep one.');
  }
  if (inline !== undefined) return parseRsaKeys(inline.replace(/(\\r)?\\n/g, '\n'), 'CRYPTGUARD_RSA_KEYS');
  return paths.flatMap((path, index) => {
    const source = `CRYPTGUARD_RSA_KEY_FILES file ${index + 1}`;
    return parseRsaKeys(readSecretFile(path, source), source);
  });
}

function parseRsaKeys(pems: string, source: string): RsaKeySettings[] {
  const bad = (problem: string) =>
    badSetting(source, `${problem} Make one with \`openssl genpkey -algorithm RSA -pkeyopt rsa_keygen_bits:3072\`.`);
  const blocks = pems.split(/(?=-----BEGIN )/).filter((block) => block.startsWith('-----BEGIN '));
  if (blocks.length === 0) throw bad('holds no PEM private key.');

  return blocks.map((block, index) => {
    let privateKey: KeyObject;
    try {
      privateKey = createPrivateKey({ key: block, passphrase: '' });
    } catch {
      throw bad(`key ${index + 1} is not a whole, unencrypted PEM private key.`);
    }
    if (privateKey.asymmetricKeyType !== 'rsa' || (privateKey.asymmetricKeyDetails?.modulusLength ?? 0) < 2048) {
      throw bad(`key ${index + 1} must be an RSA key of at least 2048 bits.`);
    }
    return { provider: 'rsa', privateKey };
  });
}
