import { readFileSync } from 'node:fs';
import { systemCode, VaultError } from '../errors.js';
import { decodeSavedLines, isGarbled } from '../text/decode.js';
import { locateFile } from './paths.js';

export type Env = Readonly<Record<string, string | undefined>>;

/** Takes a sentence about a setting that may not do what was meant. Like an error, it never holds the value. */
export type Warn = (warning: string) => void;

/** Names the variable and the fix, never the value, which may be a secret. */
export function badSetting(name: string, problemAndFix: string): VaultError {
  return new VaultError('invalid_setting', `${name} ${problemAndFix}`);
}

export function text(env: Env, name: string): string | undefined {
  const value = uncheckedText(env, name);
  if (value !== undefined) assertReadable(value, name);
  return value;
}

export function assertReadable(value: string, name: string): void {
  if (isGarbled(value)) throw badSetting(name, 'is not valid UTF-8. Set it again in that encoding.');
}

/** A blank value counts as unset. Quotes are dropped because `docker run --env-file` passes them through. */
export function uncheckedText(env: Env, name: string): string | undefined {
  const value = env[name]?.trim().replace(/^(["'])(.*)\1$/s, '$2');
  return value === '' ? undefined : value;
}

export function list(env: Env, name: string): string[] {
  const items = text(env, name)?.split(',') ?? [];
  return items.map((item) => item.trim()).filter((item) => item !== '');
}

export function integer(env: Env, name: string, fallback: number, min = 0, max = Number.MAX_SAFE_INTEGER): number {
  const value = text(env, name);
  if (value === undefined) return fallback;
  if (!/^\d+$/.test(value) || Number(value) < min || Number(value) > max) {
    const range = max === Number.MAX_SAFE_INTEGER ? `of at least ${min}` : `from ${min} to ${max}`;
    throw badSetting(name, `must be a whole number ${range}, such as ${fallback}.`);
  }
  return Number(value);
}

export function flag(env: Env, name: string, fallback: boolean): boolean {
  const value = text(env, name)?.toLowerCase();
  if (value === undefined) return fallback;
  if (['true', '1', 'yes', 'on'].includes(value)) return true;
  if (['false', '0', 'no', 'off'].includes(value)) return false;
  throw badSetting(name, 'must be true or false.');
}

export function oneOf<const T extends string>(env: Env, name: string, choices: readonly T[], fallback: T): T {
  const value = text(env, name)?.toLowerCase() ?? fallback;
  const choice = choices.find((candidate) => candidate === value);
  if (choice === undefined) throw badSetting(name, `must be one of ${choices.join(', ')}.`);
  return choice;
}

export function httpUrl(env: Env, name: string): string | undefined {
  const value = text(env, name);
  if (value === undefined) return undefined;
  if (!/^https?:\/\//i.test(value) || !URL.canParse(value)) {
    throw badSetting(name, 'must be a URL that starts with https:// or http://.');
  }
  return value;
}

/** The path stays out of the error: it may be the secret itself, pasted into the wrong variable. */
export function readSecretFile(path: string, source: string): string {
  const content = decodeSavedLines(readBytes(path, source)).trim();
  // A key file may have comments, in any encoding.
  assertReadable(content.replace(/^\s*#.*/gm, ''), source);
  return content;
}

/** A file that is not a secret, as it stands, so that its parser can name the line of a mistake. */
export function readPublicFile(path: string, source: string): string {
  return decodeSavedLines(readBytes(path, source));
}

function readBytes(path: string, source: string): Buffer {
  try {
    return readFileSync(locateFile(path));
  } catch (error) {
    throw badSetting(source, `cannot be read (${systemCode(error)}). Give the path of a file that this user may read.`);
  }
}

/** The value of `NAME`, or the content of the file that `NAME_FILE` points at. */
export function textOrFile(env: Env, name: string, read = text): string | undefined {
  const [value, path] = [read(env, name), text(env, `${name}_FILE`)];
  if (value !== undefined && path !== undefined) throw badSetting(name, `and ${name}_FILE are both set. Keep one.`);
  return path === undefined ? value : readSecretFile(path, `${name}_FILE`);
}

/** Whether what is sent to this URL is safe from the network: it is HTTPS, or never leaves the machine. */
export function isSecureUrl(url: string): boolean {
  if (!URL.canParse(url)) return false;
  const { protocol, hostname } = new URL(url);
  return protocol === 'https:' || /^(localhost|127(\.\d+){3}|\[::1\])$/.test(hostname);
}
