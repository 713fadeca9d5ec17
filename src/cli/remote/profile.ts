import { mkdir, readFile, rm } from 'node:fs/promises';
import { homedir } from 'node:os';
import { dirname, join } from 'node:path';
import { ApiError, Client, type Jwks } from '../../client/index.js';
import { PartialFile } from '../../client/node/partial-file.js';
import { text } from '../../config/env.js';
import { locateFile } from '../../config/paths.js';
import { systemCode } from '../../errors.js';

/** What `login` leaves. The keys are pinned, so that receipts are not judged by what the server says later. */
export interface Profile {
  url: string;
  token: string;
  keys: Jwks;
}

const DEFAULT_URL = 'http://127.0.0.1:8080';

function profilePath(): string {
  const folder = text(process.env, 'XDG_CONFIG_HOME') ?? join(homedir(), '.config');
  return locateFile(join(folder, 'cryptguard', 'credentials.json'));
}

export async function readProfile(): Promise<Profile | undefined> {
  try {
    return JSON.parse(await readFile(profilePath(), 'utf8'));
  } catch (error) {
    if (error instanceof SyntaxError || systemCode(error) === 'ENOENT') return undefined;
    throw error;
  }
}

export async function saveProfile(profile: Profile): Promise<void> {
  await mkdir(dirname(profilePath()), { recursive: true, mode: 0o700 });
  await PartialFile.write(profilePath(), [Buffer.from(`${JSON.stringify(profile, null, 2)}\n`)]);
}

export function forgetProfile(): Promise<void> {
  return rm(profilePath(), { force: true });
}

export function vaultUrl(given: string | undefined, saved: Profile | undefined): string {
  return (given ?? text(process.env, 'CRYPTGUARD_URL') ?? saved?.url ?? DEFAULT_URL).replace(/\/+$/, '');
}

/** A saved token goes only to the vault that issued it. */
export async function connect(): Promise<Client> {
  const saved = await readProfile();
  const url = vaultUrl(undefined, saved);
  const known = saved?.url === url ? saved : undefined;
  const token = text(process.env, 'CRYPTGUARD_TOKEN') ?? known?.token;
  if (token) return new Client({ url, token, keys: known?.keys });
  const detail = `You are not logged in to ${url}. Run \`cryptguard login\`, or set CRYPTGUARD_TOKEN.`;
  throw new ApiError({ code: 'unauthenticated', status: 401, detail });
}
