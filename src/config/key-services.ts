import { type AwsCredentials, awsCredentials } from './aws.js';
import { badSetting, type Env, flag, httpUrl, integer, isSecureUrl, list, readSecretFile, text } from './env.js';
import { locateFile } from './paths.js';

export interface AwsKmsSettings {
  provider: 'aws-kms';
  keyId: string;
  /** Every configured key. After an alias is re-pointed, one of them is its earlier target. */
  allKeyIds: string[];
  endpoint: string | undefined;
  region: string | undefined;
  credentials: AwsCredentials | undefined;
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

export type TransitSigningSettings = TransitSettings & { version: number };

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

const KMS_KEY = /^[\w:/-]{1,2048}$/;
const TRANSIT_KEY = /^(\w[\w.-]*\/)*\w[\w.-]*$/;

export function awsKmsKeys(env: Env): AwsKmsSettings[] {
  return inAwsKms(env, keyNames(env, 'CRYPTGUARD_AWS_KMS_KEY_ID', KMS_KEY, 'a key ARN, key id or alias'));
}

export function awsKmsSigningKey(env: Env): AwsKmsSettings | undefined {
  const name = 'CRYPTGUARD_AWS_KMS_SIGNING_KEY_ID';
  const keyId = text(env, name);
  if (keyId === undefined) return undefined;
  if (!KMS_KEY.test(keyId)) throw badSetting(name, 'must be one key ARN, key id or alias.');
  return inAwsKms(env, [keyId])[0];
}

function inAwsKms(env: Env, keyIds: string[]): AwsKmsSettings[] {
  const isUsed = keyIds.length > 0 || text(env, 'CRYPTGUARD_AWS_KMS_SIGNING_KEY_ID') !== undefined;
  const endpoint = serviceUrl(env, 'CRYPTGUARD_AWS_KMS_ENDPOINT', isUsed, 'CRYPTGUARD_AWS_KMS_KEY_ID');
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

export function transitKeys(env: Env): TransitSettings[] {
  return inTransit(env, keyNames(env, 'CRYPTGUARD_TRANSIT_KEYS', TRANSIT_KEY, 'a key name, or mount/name'));
}

export function transitSigningKey(env: Env): TransitSigningSettings | undefined {
  const name = 'CRYPTGUARD_TRANSIT_SIGNING_KEY';
  const value = text(env, name);
  if (value === undefined) return undefined;
  const [, path = '', version = '1'] = /^([^:]+)(?::v([1-9]\d{0,8}))?$/.exec(value) ?? [];
  if (!TRANSIT_KEY.test(path)) throw badSetting(name, 'must be a key name or mount/name, with a later version as :v2.');
  return { ...(inTransit(env, [path])[0] as TransitSettings), version: Number(version) };
}

function inTransit(env: Env, paths: string[]): TransitSettings[] {
  const isUsed = paths.length > 0 || text(env, 'CRYPTGUARD_TRANSIT_SIGNING_KEY') !== undefined;
  const address = serviceUrl(env, 'CRYPTGUARD_TRANSIT_ADDRESS', isUsed, 'CRYPTGUARD_TRANSIT_KEYS');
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

export function gcpKmsKeys(env: Env): GcpKmsSettings[] {
  const names = keyNames(
    env,
    'CRYPTGUARD_GCP_KMS_KEYS',
    /^projects\/[\w.:-]+\/locations\/[\w-]+\/keyRings\/[\w-]+\/cryptoKeys\/[\w-]+$/,
    'projects/P/locations/L/keyRings/R/cryptoKeys/K, without a version',
  );
  const endpoint = serviceUrl(env, 'CRYPTGUARD_GCP_KMS_ENDPOINT', names.length > 0, 'CRYPTGUARD_GCP_KMS_KEYS');
  if (names.length === 0) return [];
  if (text(env, 'GOOGLE_SDK_NODE_LOGGING') !== undefined) {
    throw badSetting('GOOGLE_SDK_NODE_LOGGING', "lets Google's SDK log its requests, which hold data keys. Unset it.");
  }
  const path = text(env, 'GOOGLE_APPLICATION_CREDENTIALS');
  const credentialsFile = path && locateFile(path);
  if (credentialsFile && !/"type"\s*:/.test(readSecretFile(credentialsFile, 'GOOGLE_APPLICATION_CREDENTIALS'))) {
    throw badSetting('GOOGLE_APPLICATION_CREDENTIALS', 'must be the path of a JSON credentials file from Google.');
  }
  return names.map((name) => ({ provider: 'gcp-kms', name, endpoint, credentialsFile, timeoutMs: timeoutMs(env) }));
}

/** Azure's ciphertext does not name the key version, so without one here a rotation in Azure would strand it. */
export function azureKeys(env: Env): AzureKeySettings[] {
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
function serviceUrl(env: Env, name: string, isUsed: boolean, keysName: string): string | undefined {
  const url = httpUrl(env, name);
  if (url === undefined) return undefined;
  if (!isUsed) throw badSetting(name, `is set but ${keysName} is not. Set both or neither.`);
  requireTls(env, name, url);
  return url.replace(/\/+$/, '');
}

/** Data keys travel in these requests. */
function requireTls(env: Env, name: string, url: string): void {
  if (!URL.canParse(url)) throw badSetting(name, 'must hold a valid URL.');
  const { username, password } = new URL(url);
  if (username || password) throw badSetting(name, 'must not hold a user name or password.');
  if (isSecureUrl(url) || flag(env, 'CRYPTGUARD_KEY_SERVICE_ALLOW_HTTP', false)) return;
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
