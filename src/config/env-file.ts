import { generateKeyPairSync, randomBytes } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { open } from 'node:fs/promises';
import { dirname, resolve } from 'node:path';
import { parse } from 'dotenv';
import iconv from 'iconv-lite';
import { systemCode } from '../errors.js';
import { decodeSavedLines, isGarbled, markedEncoding, savedEncoding } from '../text/decode.js';
import { DEFAULT_DATA_DIR, earlierDataDir } from './data-dir.js';
import { badSetting, type Env, text, uncheckedText, type Warn } from './env.js';
import { type Complain, parseEnvText } from './env-syntax.js';
import { isSetting, warnOfUnknownNames } from './names.js';
import { locateFile } from './paths.js';

export function envFilePath(env: Env): string {
  return resolve(locateFile(text(env, 'CRYPTGUARD_ENV_FILE') ?? '.env'));
}

/** The environment, with the file filling in whatever it leaves unset or blank. */
export function withEnvFile(env: Env, warn: Warn = () => {}): Env {
  warnOfUnknownNames(env, warn);
  const path = envFilePath(env);
  const complain: Complain = (line, problem) => warn(`${path}, line ${line}: ${problem}`);
  const bytes = readIfPresent(path);
  const assignments = parseEnvText(decodeSavedLines(bytes, encodingOf(bytes)), complain);
  // What release 0.1.0 made of the same file.
  const misread = parse(new TextDecoder(markedEncoding(bytes)).decode(bytes));

  const merged: Record<string, string | undefined> = { ...env };
  for (const { line, name, value } of assignments.values()) {
    if (uncheckedText(env, name) !== undefined) continue;
    merged[name] = value;
    if (isSetting(name) && isGarbled(misread[name] ?? '') && !isGarbled(value)) {
      complain(line, `${name} is not UTF-8, and is read as Windows-1252. Save the file as UTF-8.`);
    }
    if (name === 'CRYPTGUARD_ENV_FILE') complain(line, `${name} counts only in the environment, and is ignored here.`);
    if (name === 'CRYPTGUARD_DATA_DIR') {
      const [meant, before] = [uncheckedText(merged, name), uncheckedText(misread, name) ?? DEFAULT_DATA_DIR];
      if (meant) merged[name] = earlierDataDir(meant, before, (problem) => complain(line, problem)) ?? value;
    }
  }
  return merged;
}

/** Release 0.1.0 added its keys in UTF-8 to a file in UTF-16 without a mark. Those keys must still be found. */
function encodingOf(bytes: Buffer): ReturnType<typeof savedEncoding> {
  return markedEncoding(bytes) === 'utf-8' && bytes.includes('\nCRYPTGUARD_') ? 'utf-8' : savedEncoding(bytes);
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
  const encoding = encodingOf(existing);
  const bytes = iconv.encode(added, encoding);
  if (!decodeSavedLines(Buffer.concat([existing, bytes]), encoding).endsWith(added)) {
    throw badSetting(path, 'mixes encodings, so keys that were added could not be read back. Save it as UTF-8.');
  }
  try {
    const file = await open(path, 'a', 0o600);
    try {
      await file.chmod(0o600);
      await file.appendFile(bytes);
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
