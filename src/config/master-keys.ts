import { createPrivateKey, createSecretKey, type KeyObject } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { systemCode } from '../errors.js';
import { badSetting, type Env, flag, httpUrl, integer, list, oneOf, text } from './env.js';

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

export interface AwsKmsSettings {
  provider: 'aws-kms';
  keyId: string;
  /** Every configured key. After an alias is re-pointed, one of them is its earlier target. */
  allKeyIds: string[];
  endpoint: string | undefined;
  region: string | undefined;
  credentials: { accessKeyId: string; secretAccessKey: string; sessionToken: string | undefined } | undefined;
  timeoutMs: number;
}

export interface TransitSettings {
  provider: 'transit';
  address: string;
  namespace: string | undefined;
  mount: string;
  name: string;
  token: () => string;
  timeoutMs: number;
}

export interface GcpKmsSettings {
  provider: 'gcp-kms';
  name: string;
  endpoint: string | undefined;
  credentialsFile: string | undefined;
  timeoutMs: number;
}

export interface AzureKeySettings {
  provider: 'azure';
  keyId: string;
  token: (() => string) | undefined;
  timeoutMs: number;
}

export type MasterKeySettings =
  LocalKeySettings | RsaKeySettings | AwsKmsSettings | TransitSettings | GcpKmsSettings | AzureKeySettings;

const IN_PROCESS = { env: environmentKeys, file: fileKeys, rsa: rsaKeys };
const SERVICES = { 'aws-kms': awsKmsKeys, transit: transitKeys, 'gcp-kms': gcpKmsKeys, azure: azureKeys };

/** Every configured master key, the active one first. Empty when no provider is configured. */
export function masterKeySettings(env: Env): MasterKeySettings[] {
  const configured = new Map<string, MasterKeySettings[]>();
  for (const [provider, read] of Object.entries({ ...IN_PROCESS, ...SERVICES })) {
    const keys = read(env);
    if (keys.length > 0) configured.set(provider, keys);
  }
  const active = activeProvider(env, [...configured.keys()]);
  return withoutCopies([...(configured.get(active) ?? []), ...[...configured.values()].flat()]);
}

/** A key service outranks keys held in this process, so adding one is all it takes to move to it. */
function activeProvider(env: Env, configured: string[]): string {
  const name = 'CRYPTGUARD_KEY_PROVIDER';
  if (text(env, name) !== undefined) {
    const chosen = oneOf(env, name, Object.keys({ ...IN_PROCESS, ...SERVICES }), 'env');
    if (!configured.includes(chosen)) throw badSetting(name, `is ${chosen}, which has no key. Configure one.`);
    return chosen;
  }
  const services = configured.filter((provider) => provider in SERVICES);
  const candidates = services.length > 0 ? services : configured;
  if (candidates.length > 1) {
    throw badSetting(name, `must say which provider wraps new keys: ${candidates.join(' or ')}.`);
  }
  return candidates[0] ?? 'env';
}

/** A key on its way between the environment and a file may be in both. Two keys may never share an id. */
function withoutCopies(keys: MasterKeySettings[]): MasterKeySettings[] {
  const seen = new Map<string, KeyObject>();
  return [...new Set(keys)].filter((settings) => {
    if (settings.provider !== 'local') return true;
    const earlier = seen.get(settings.name);
    if (earlier?.equals(settings.key) === false) {
      throw badSetting('CRYPTGUARD_KEK_FILES', 'reuses an id for a different key. Give each key its own id.');
    }
    seen.set(settings.name, settings.key);
    return earlier === undefined;
  });
}

function environmentKeys(env: Env): LocalKeySettings[] {
  const ring = text(env, 'CRYPTGUARD_KEKS');
  return ring === undefined ? [] : parseRing(ring, 'CRYPTGUARD_KEKS');
}

function fileKeys(env: Env): LocalKeySettings[] {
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

function rsaKeys(env: Env): RsaKeySettings[] {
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

function awsKmsKeys(env: Env): AwsKmsSettings[] {
  const keyIds = keyNames(env, 'CRYPTGUARD_AWS_KMS_KEY_ID', /^[\w:/-]{1,2048}$/, 'a key ARN, key id or alias');
  const endpoint = serviceUrl(env, 'CRYPTGUARD_AWS_KMS_ENDPOINT', keyIds, 'CRYPTGUARD_AWS_KMS_KEY_ID');
  return keyIds.map((keyId) => ({
    provider: 'aws-kms',
    keyId,
    allKeyIds: keyIds,
    endpoint,
    // A KMS key answers only in its own region, which an ARN names.
    region: /^arn:[^:]+:kms:([^:]+):/.exec(keyId)?.[1] ?? text(env, 'AWS_REGION'),
    credentials: awsCredentials(env),
    timeoutMs: timeoutMs(env),
  }));
}

function awsCredentials(env: Env): AwsKmsSettings['credentials'] {
  const accessKeyId = text(env, 'AWS_ACCESS_KEY_ID');
  const secretAccessKey = text(env, 'AWS_SECRET_ACCESS_KEY');
  if (accessKeyId && secretAccessKey) {
    return { accessKeyId, secretAccessKey, sessionToken: text(env, 'AWS_SESSION_TOKEN') };
  }
  if (accessKeyId || secretAccessKey) {
    throw badSetting('AWS_ACCESS_KEY_ID', 'and AWS_SECRET_ACCESS_KEY go together. Set both or neither.');
  }
  return undefined;
}

function transitKeys(env: Env): TransitSettings[] {
  const paths = keyNames(env, 'CRYPTGUARD_TRANSIT_KEYS', /^(\w[\w.-]*\/)*\w[\w.-]*$/, 'a key name, or mount/name');
  const address = serviceUrl(env, 'CRYPTGUARD_TRANSIT_ADDRESS', paths, 'CRYPTGUARD_TRANSIT_KEYS');
  if (paths.length === 0) return [];
  if (!address) throw badSetting('CRYPTGUARD_TRANSIT_ADDRESS', 'must be set to the URL of Vault or OpenBao.');

  const inline = text(env, 'CRYPTGUARD_TRANSIT_TOKEN');
  const fromFile = tokenFile(env, 'CRYPTGUARD_TRANSIT_TOKEN_FILE');
  const token = inline === undefined ? fromFile : () => inline;
  if (!token || (inline && fromFile)) {
    throw badSetting('CRYPTGUARD_TRANSIT_TOKEN', 'or CRYPTGUARD_TRANSIT_TOKEN_FILE must be set, and not both.');
  }
  const namespace = text(env, 'CRYPTGUARD_TRANSIT_NAMESPACE');
  return paths.map((path) => {
    const slash = path.lastIndexOf('/');
    const [mount, name] = [slash < 0 ? 'transit' : path.slice(0, slash), path.slice(slash + 1)];
    return { provider: 'transit', address, namespace, mount, name, token, timeoutMs: timeoutMs(env) };
  });
}

function gcpKmsKeys(env: Env): GcpKmsSettings[] {
  const names = keyNames(
    env,
    'CRYPTGUARD_GCP_KMS_KEYS',
    /^projects\/[\w.:-]+\/locations\/[\w-]+\/keyRings\/[\w-]+\/cryptoKeys\/[\w-]+$/,
    'projects/P/locations/L/keyRings/R/cryptoKeys/K, without a version',
  );
  const endpoint = serviceUrl(env, 'CRYPTGUARD_GCP_KMS_ENDPOINT', names, 'CRYPTGUARD_GCP_KMS_KEYS');
  if (names.length === 0) return [];
  if (text(env, 'GOOGLE_SDK_NODE_LOGGING') !== undefined) {
    throw badSetting('GOOGLE_SDK_NODE_LOGGING', "lets Google's SDK log its requests, which hold data keys. Unset it.");
  }
  const credentialsFile = text(env, 'GOOGLE_APPLICATION_CREDENTIALS');
  if (credentialsFile && !/"type"\s*:/.test(readSecretFile(credentialsFile, 'GOOGLE_APPLICATION_CREDENTIALS'))) {
    throw badSetting('GOOGLE_APPLICATION_CREDENTIALS', 'must be the path of a JSON credentials file from Google.');
  }
  return names.map((name) => ({ provider: 'gcp-kms', name, endpoint, credentialsFile, timeoutMs: timeoutMs(env) }));
}

/** Azure's ciphertext does not name the key version, so without one here a rotation in Azure would strand it. */
function azureKeys(env: Env): AzureKeySettings[] {
  const name = 'CRYPTGUARD_AZURE_KEY_IDS';
  const shape = /^https?:\/\/[\w.-]+(:\d+)?\/keys\/[a-z0-9-]+\/[0-9a-f]{32}$/i;
  return keyNames(env, name, shape, 'https://VAULT.vault.azure.net/keys/NAME/VERSION, with the version').map((url) => {
    requireTls(env, name, url);
    const token = tokenFile(env, 'CRYPTGUARD_AZURE_TOKEN_FILE');
    return { provider: 'azure', keyId: url.toLowerCase(), token, timeoutMs: timeoutMs(env) };
  });
}

function keyNames(env: Env, name: string, shape: RegExp, expected: string): string[] {
  const names = list(env, name);
  const malformed = names.findIndex((item) => !shape.test(item));
  if (malformed >= 0) throw badSetting(name, `entry ${malformed + 1} must be ${expected}.`);
  return [...new Set(names)];
}

/** An address without keys is refused: the operator believes that a service guards keys which it never sees. */
function serviceUrl(env: Env, name: string, keys: string[], keysName: string): string | undefined {
  const url = httpUrl(env, name);
  if (url === undefined) return undefined;
  if (keys.length === 0) throw badSetting(name, `is set but ${keysName} is not. Set both or neither.`);
  requireTls(env, name, url);
  return url.replace(/\/+$/, '');
}

/** Data keys travel in these requests. */
function requireTls(env: Env, name: string, url: string): void {
  if (!URL.canParse(url)) throw badSetting(name, 'must hold a valid URL.');
  const { protocol, hostname, username, password } = new URL(url);
  if (username || password) throw badSetting(name, 'must not hold a user name or password.');
  if (protocol === 'https:' || /^(localhost|127(\.\d+){3}|\[::1\])$/.test(hostname)) return;
  if (flag(env, 'CRYPTGUARD_KEY_SERVICE_ALLOW_HTTP', false)) return;
  throw badSetting(name, 'would send keys unencrypted. Use https://, or set CRYPTGUARD_KEY_SERVICE_ALLOW_HTTP=true.');
}

function timeoutMs(env: Env): number {
  return integer(env, 'CRYPTGUARD_KEY_SERVICE_TIMEOUT_MS', 5000, 1, 600_000);
}

/** Read now, to stop a bad start, and again at each use, since an agent replaces the token before it expires. */
function tokenFile(env: Env, name: string): (() => string) | undefined {
  const path = text(env, name);
  if (path === undefined) return undefined;
  if (readSecretFile(path, name) === '') throw badSetting(name, 'is empty. Write the token into it.');
  return () => readSecretFile(path, name);
}

/** The path stays out of the error: it may be the secret itself, pasted into the wrong variable. */
function readSecretFile(path: string, source: string): string {
  try {
    return readFileSync(path, 'utf8').trim();
  } catch (error) {
    throw badSetting(source, `cannot be read (${systemCode(error)}). Give the path of a file that this user may read.`);
  }
}
