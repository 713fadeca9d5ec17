import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { cli } from './cli.js';
import { tempDir } from './environment.js';

export const sizeOf = (checkpoint) => Number(checkpoint.split('\n')[1]);

/** What an outsider takes away from a vault. */
export async function takeLog(api) {
  const checkpoint = await api.fetchText('/v1/audit/checkpoint');
  const log = await api.fetchText(`/v1/audit/log?size=${sizeOf(checkpoint)}`);
  return { checkpoint, log, leaves: log.split('\n').slice(0, -1), key: await api.fetchText('/.well-known/jwks.json') };
}

/** Runs a command with no settings, in a folder that holds only `files`. */
export async function offline(command, files) {
  const cwd = tempDir();
  for (const [name, content] of Object.entries(files)) await writeFile(join(cwd, name), content);
  const { code, stdout, stderr } = await cli(command.split(' '), { cwd });
  return { code, output: stdout + stderr };
}

export function verifyLog({ log, checkpoint, key }, earlier) {
  const command = `audit verify log --checkpoint checkpoint --key key${earlier ? ' --earlier earlier' : ''}`;
  return offline(command, { log, checkpoint, key, earlier: earlier ?? '' });
}
