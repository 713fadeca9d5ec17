import { existsSync } from 'node:fs';
import { homedir } from 'node:os';
import { join } from 'node:path';

/** No shell has seen a value from `.env`, a unit file or a container's settings, so its `~` is still there. */
export function expandHome(path: string): string {
  return path === '~' || path.startsWith('~/') ? join(homedir(), path.slice(1)) : path;
}

/** Release 0.1.0 took `~` for a folder of that name. A file that is in such a folder may hold a vault's only keys. */
export function locateFile(path: string): string {
  return existsSync(path) ? path : expandHome(path);
}

/** Where `npm run build` puts the verifier for browsers, seen from this file's place in `dist/`. */
export const VERIFIER_PAGE = new URL('../../verifier/verifier.html', import.meta.url);
