import { existsSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { isGarbled } from '../text/decode.js';
import { badSetting, type Env, uncheckedText, type Warn } from './env.js';
import { expandHome } from './paths.js';

const NAME = 'CRYPTGUARD_DATA_DIR';
export const DEFAULT_DATA_DIR = 'storage';

export function dataDir(env: Env, warn: Warn): string {
  const value = uncheckedText(env, NAME) ?? DEFAULT_DATA_DIR;
  const directory = earlierDataDir(value, value, warn) ?? resolve(expandHome(value));
  if (isGarbled(directory) && !holdsVault(directory)) {
    throw badSetting(NAME, 'or the working directory has a name that is not valid UTF-8. Use one that is.');
  }
  return directory;
}

/**
 * Release 0.1.0 took `~` literally, cut a value at `#`, and garbled what was not UTF-8. Where it made a vault in such a
 * directory, that vault stays in use: an empty one at the place that was meant would look like the loss of everything.
 */
export function earlierDataDir(meant: string, misread: string, warn: Warn): string | undefined {
  const directory = resolve(misread);
  if (directory === resolve(expandHome(meant)) || !holdsVault(directory)) return undefined;
  const slips = [
    expandHome(misread) !== misread && 'under a folder named ~ in the working directory',
    !misread.includes('#') && meant.includes('#') && 'cut off at the #',
    isGarbled(misread) && 'with U+FFFD for each letter that is not ASCII',
  ];
  const found = slips.filter(Boolean);
  const place = found.length > 0 ? `at that path ${found.join(' and ')}` : 'in the default directory';
  warn(
    `${NAME} is not followed to the letter, because a vault already lives ${place}. ` +
      `That vault stays in use. To end this warning, stop the server and ` +
      'move the directory to the place that you meant, or set its real path.',
  );
  return directory;
}

export function holdsVault(directory: string): boolean {
  return ['postgres', 'blobs'].some((name) => existsSync(join(directory, name)));
}
