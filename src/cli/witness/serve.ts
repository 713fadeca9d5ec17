import { existsSync, realpathSync } from 'node:fs';
import { hostname } from 'node:os';
import { basename, dirname, resolve } from 'node:path';
import { type NoteKey, parseLogKey } from '../../crypto/attestation/note-keys.js';
import { hasCode } from '../../errors.js';
import { createLogger } from '../../telemetry/logger.js';
import { Cosigner } from '../../witness/cosigner.js';
import { lockState } from '../../witness/lock.js';
import { listen } from '../../witness/server.js';
import { newState, readState, type State, verifierKeyOf, writeState } from '../../witness/state.js';
import { tell, UsageError } from '../output.js';
import { stopSignal } from '../serving/stop-signal.js';

interface Options {
  state: string;
  log: string[];
  name?: string;
  host: string;
  port: number;
}

export async function serveWitness(options: Options): Promise<void> {
  const signalled = stopSignal();
  const logKeys = options.log.map(logKeyOf);
  // Past any symbolic link, so that two names of one file take the same lock.
  const path = existsSync(options.state) ? realpathSync(options.state) : resolve(options.state);
  process.chdir(dirname(path));
  const unlock = await lockState(basename(path));
  try {
    const state = await openState(path, options.name);
    const logger = createLogger('info');
    const witness = await listen(new Cosigner(path, state, logKeys, logger), options.host, options.port, logger);
    const line = `witness ${state.name} ${verifierKeyOf(state)} ${witness.url}`;
    tell(`The witness is ready at ${witness.url}, and this is its line for a policy file:\n\n${line}\n`);
    await signalled;
    await witness.close();
  } finally {
    unlock();
  }
}

async function openState(path: string, name: string | undefined): Promise<State> {
  const found = await readState(path);
  if (found && name !== undefined && name !== found.name) {
    throw new UsageError(`This witness is called ${found.name}. Its name is part of its key, and cannot change.`);
  }
  if (found) return found;
  const state = newState(name ?? `${hostname()}/witness`);
  asUsage('--name', () => verifierKeyOf(state));
  await writeState(path, state);
  return state;
}

function logKeyOf(text: string): NoteKey {
  return asUsage('--log', () => parseLogKey(text.trim()));
}

function asUsage<T>(option: string, read: () => T): T {
  try {
    return read();
  } catch (error) {
    throw hasCode(error, 'invalid_request') ? new UsageError(`${option}: ${error.message}`) : error;
  }
}
