import { rm } from 'node:fs/promises';
import { join } from 'node:path';
import { v7 as uuidV7 } from 'uuid';
import { fingerprint, newSeal } from '../../dist/src/seals/row-seal.js';
import { SEALED } from '../../dist/src/seals/tables.js';
import { fill, partsOf } from '../support/fill.js';
import { median, printTable, run, seconds } from '../support/measure.js';
import { startVault, vaultSettings } from '../support/servers.js';

const ENTRIES = 1_000_000;
const STARTS = 3;

/** The worst case for a start and for memory: a log in which every entry retires a row. */
export default async function retired(directory) {
  const env = vaultSettings(directory, { CRYPTGUARD_LOG_CHECK_INTERVAL_SECONDS: '0' });
  await (await startVault(env)).stop();
  const empty = await measureStarts(env, STARTS);

  const [vault, userId] = [await partsOf(env), uuidV7()];
  const retireOne = (draft) => {
    const session = { id: uuidV7(), userId, tokenHash: null, expiresAt: new Date() };
    const print = fingerprint(SEALED.sessions, { seal: newSeal(vault.keys.seal, SEALED.sessions, session) });
    draft.noteSeal('added', print);
    draft.noteSeal('removed', print);
    draft.record({ action: 'session.delete' });
  };
  await fill(vault, ENTRIES, () => userId, retireOne);
  await vault.close();
  await run('sync');

  const full = await measureStarts(env, STARTS);
  await rm(join(env.CRYPTGUARD_DATA_DIR, 'blobs', 'snapshot'));
  const first = await measureStarts(env, 1);
  const row = (name, { time, bytes }) => [name, `${time.toFixed(1)} s`, ((bytes - empty.bytes) / ENTRIES).toFixed(1)];
  printTable(
    'A start, until the first login has been answered',
    ['', 'Time', 'Bytes for each retired row'],
    [
      ['An empty vault', `${empty.time.toFixed(1)} s`, ''],
      row('A million retired rows', full),
      row('The same without a snapshot', first),
    ],
  );
}

async function measureStarts(env, count) {
  const times = [];
  for (let n = 0; n < count; n++) {
    let server;
    times.push(await seconds(async () => (server = await startVault(env))));
    await server.stop();
  }
  return { time: median(times), bytes: await bytesHeld(env) };
}

/** What a fresh process holds, on the heap and beside it, with the vault open and its garbage collected. */
async function bytesHeld(env) {
  const script = `
    const { partsOf } = await import(${JSON.stringify(import.meta.resolve('../support/fill.js'))});
    const vault = await partsOf(process.env);
    for (const _ of [1, 2]) await gc({ type: 'major', execution: 'async' });
    const { heapUsed, external } = process.memoryUsage();
    console.log(heapUsed + external);
    await vault.close();`;
  const args = ['--expose-gc', '--input-type=module', '--eval', script];
  return Number(await run(process.execPath, args, { env: { PATH: process.env.PATH, ...env } }));
}
