import { execFile } from 'node:child_process';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { VaultError } from '../../errors.js';
import { findBuild } from './builds.js';

/** Our own environment holds keys, so none of it but the search path is passed on. */
export const childEnv = () => ({ PATH: process.env.PATH, LC_ALL: 'C' });

export type Command = [file: string, args: string[]];

export interface Programs {
  command(name: 'initdb' | 'postgres', args: string[]): Command;
  /** The user id that must own the cluster's files. */
  owner: number;
}

const NOBODY = 65534;

/** PostgreSQL refuses to run as root. Either wrapper hides root from it, yet lets it into root's private directories. */
const ROOT_WRAPPERS = [
  { file: 'unshare', args: ['--user', `--map-user=${NOBODY}`, `--map-group=${NOBODY}`], owner: 0 },
  // Containers often forbid user namespaces. Other processes of `nobody` lack the capability, so they stay outside.
  {
    file: 'setpriv',
    args: [
      `--reuid=${NOBODY}`,
      `--regid=${NOBODY}`,
      '--clear-groups',
      '--no-new-privs',
      '--securebits=+no_setuid_fixup',
      '--inh-caps=-all,+dac_override',
      '--ambient-caps=+dac_override',
    ],
    owner: NOBODY,
  },
];

/** Finds PostgreSQL's programs, and a way for this user to run them on `directory`. */
export async function findPrograms(directory: string, uid: number): Promise<Programs> {
  const build = await findBuild(childEnv());
  const path = (name: string) => join(build, name);
  if (uid !== 0) return { command: (name, args) => [path(name), args], owner: uid };

  for (const wrapper of ROOT_WRAPPERS) {
    const wrap = (...command: string[]): Command => [wrapper.file, [...wrapper.args, ...command]];
    const works = await run(wrap('test', '-w', directory, '-a', '-x', path('postgres'))).then(
      () => true,
      () => false,
    );
    if (works) return { command: (name, args) => wrap(path(name), ...args), owner: wrapper.owner };
  }
  throw new VaultError(
    'database_unavailable',
    'The embedded PostgreSQL cannot run as root here: neither unshare nor setpriv (from util-linux) is installed and ' +
      'permitted. Run CryptGuard as an ordinary user who owns the data directory, or set DATABASE_URL.',
  );
}

export async function run([file, args]: Command): Promise<void> {
  await promisify(execFile)(file, args, { cwd: '/', env: childEnv() });
}
