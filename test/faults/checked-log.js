import { buffer } from 'node:stream/consumers';
import { expect } from 'vitest';
import { parsePublicKeys } from '../../src/audit/offline/public-keys.js';
import { verifyExport } from '../../src/audit/offline/verify-export.js';
import { sizeOf } from '../support/auditor.js';

/** The whole log, once it has verified offline and extends the `earlier` checkpoints. No fault may pass for tampering. */
export async function checkedLog(client, signingKeys, earlier) {
  const checkpoint = await client.checkpoint();
  const log = await buffer(client.log(sizeOf(checkpoint)));
  const keys = await parsePublicKeys(JSON.stringify(signingKeys));
  await verifyExport([log], { keys, checkpoint, earlier, consistency: [] });

  const lines = log.toString().trim().split('\n');
  const entries = lines.map((line) => JSON.parse(line));
  const refusals = entries.filter(({ outcome }) => outcome === 'integrity_failure');
  expect(refusals, 'faults taken for tampering').toEqual([]);
  return { checkpoint, entries };
}
