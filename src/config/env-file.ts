import { generateKeyPairSync, randomBytes } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { open } from 'node:fs/promises';
import { dirname, resolve } from 'node:path';
import { parse } from 'dotenv';
import { systemCode } from '../errors.js';
import { decodeSaved, markedEncoding } from '../text/decode.js';
import { badSetting, type Env, text } from './env.js';

export function envFilePath(env: Env): string {
  return resolve(text(env, 'CRYPTGUARD_ENV_FILE') ?? '.env');
}

/** The environment, with the file filling in whatever it leaves unset or blank. */
export function withEnvFile(env: Env): Env {
  const set = Object.entries(env).filter(([name]) => text(env, name) !== undefined);
  return { ...parse(decodeSaved(readIfPresent(envFilePath(env)), envFilePath(env))), ...Object.fromEntries(set) };
}

export function newMasterKeyLine(): string {
  return `CRYPTGUARD_KEKS=k${randomBytes(3).toString('hex')}:${randomBytes(32).toString('base64')}`;
}

export function newSigningKeyLine(): string {
  const { privateKey } = generateKeyPairSync('ec', { namedCurve: 'P-256' });
  const pem = privateKey.export({ type: 'pkcs8', format: 'pem' }).toString();
  return `CRYPTGUARD_SIGNING_KEY="${pem.trim().replaceAll('\n', '\\n')}"`;
}

/** Makes the file private first, and resolves once the lines are on disk: data is about to depend on them. */
export async function appendSecrets(path: string, lines: string[]): Promise<void> {
  const existing = readIfPresent(path);
  const added = `${existing.length > 0 ? '\n' : ''}${lines.join('\n')}\n`;
  const encoding = markedEncoding(existing);
  const bytes = Buffer.from(added, encoding === 'utf-8' ? 'utf8' : 'utf16le');
  try {
    const file = await open(path, 'a', 0o600);
    try {
      await file.chmod(0o600);
      await file.appendFile(encoding === 'utf-16be' ? bytes.swap16() : bytes);
      await file.sync();
    } finally {
      await file.close();
    }
    const directory = await open(dirname(path));
    await directory.sync().finally(() => directory.close());
  } catch (error) {
    throw badSetting(path, `cannot be written (${systemCode(error)}). Point CRYPTGUARD_ENV_FILE at a writable place.`);
  }
}

function readIfPresent(path: string): Buffer {
  try {
    return readFileSync(path);
  } catch (error) {
    if (systemCode(error) === 'ENOENT') return Buffer.alloc(0);
    throw badSetting(path, `cannot be read (${systemCode(error)}). Run as the user who owns it.`);
  }
}
