import { randomBytes } from 'node:crypto';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { parsePublicKeys } from '../../src/audit/offline/public-keys.js';
import { verifyEvidence } from '../../src/audit/offline/verify-evidence.js';
import { verifyExport } from '../../src/audit/offline/verify-export.js';
import { offline, sizeOf, takeLog, verifyLog } from '../support/auditor.js';
import { cli } from '../support/cli.js';
import { mutationsOf } from '../support/mutations.js';
import { flipByte } from '../support/tamper.js';
import { startVault } from '../support/vault.js';

const vault = await startVault();
const { admin } = vault;
const earlier = await takeLog(admin);
const uploader = await admin.addUser('guest');
const file = randomBytes(40_000);
const [document, other] = [await uploader.upload(file), await uploader.upload(randomBytes(40_000))];
await admin.download(document.id);
const evidenceOf = async ({ id }) => (await admin.get(`/v1/documents/${id}/evidence`).expect(200)).body;
const [bundle, otherBundle] = [await evidenceOf(document), await evidenceOf(other)];
const report = await admin.fetchText(`/v1/audit/report?format=jsonl&proofs=true&documentId=${document.id}`);
const reportSize = sizeOf(JSON.parse(report.split('\n')[0]).checkpoint);
const consistency = await admin.fetchText(
  `/v1/audit/proofs/consistency?from=${earlier.leaves.length}&to=${reportSize}`,
);
const taken = await takeLog(admin);
const { key, leaves } = taken;
const keys = await parsePublicKeys(key);
const failing = (finding) => ({ code: 1, output: expect.stringMatching(finding) });

describe('audit verify', () => {
  it('accepts a log that extends an earlier checkpoint, with the key as JWKS or PEM', async () => {
    const pem = (await cli(['keys', 'public'], { env: vault.env })).stdout;
    for (const key of [taken.key, pem]) {
      const { code, output } = await verifyLog({ ...taken, key }, earlier.checkpoint);
      expect([code, output]).toEqual([0, expect.stringContaining(`All ${leaves.length} entries`)]);
    }
  });

  it('accepts files that an editor has saved', async () => {
    const saved = (text) => `\ufeff${text.trim().replaceAll('\n', '\r\n')}`;
    expect(
      (await verifyLog({ log: saved(taken.log), checkpoint: saved(taken.checkpoint), key: saved(key) })).code,
    ).toBe(0);
  });

  const kept = earlier.leaves.length;
  it.each([
    ['an early edit', leaves.with(2, leaves[2].replace('success', 'denied')), `among entries 0 to ${kept - 1}`],
    ['a late edit', leaves.with(-1, leaves.at(-1).replace('success', 'denied')), `among entries ${kept} to`],
    ['a dropped entry', leaves.toSpliced(kept, 1), `has ${leaves.length - 1} entries`],
    ['a blanked entry', leaves.with(3, ''), 'Entry 3 .line 4. is missing'],
    ['a broken entry', leaves.with(3, '{'), 'Entry 3 .line 4. is not valid JSON'],
    ['swapped entries', leaves.with(1, leaves[2]).with(2, leaves[1]), 'signed root'],
    ['an added entry', [...leaves, leaves[0]], 'not covered'],
  ])('says what is wrong with %s', async (_, changed, finding) => {
    expect(await verifyLog({ ...taken, log: `${changed.join('\n')}\n` }, earlier.checkpoint)).toEqual(failing(finding));
  });

  it('refuses a rollback and a foreign key', async () => {
    expect(await verifyLog(earlier, taken.checkpoint)).toEqual(failing('rolled back'));
    const foreign = await takeLog((await startVault()).admin);
    expect(await verifyLog({ ...taken, key: foreign.key })).toEqual(failing('no valid signature'));
  });

  it('checks each entry of a filtered report by its proof', async () => {
    const command = 'audit verify report --key key --earlier earlier --consistency consistency --json';
    const files = { report, key, consistency, earlier: earlier.checkpoint };
    expect(JSON.parse((await offline(command, files)).output)).toMatchObject({
      verified: true,
      kind: 'report',
      entries: 4,
    });
    expect(await offline(command, { ...files, report: report.replace('success', 'denied') })).toEqual(
      failing(/Entry \d+/),
    );
    expect(await offline(command, { ...files, consistency: '{"hashes":[]}' })).toEqual(failing('not proven to extend'));
  });
});

describe('evidence verify', () => {
  const verify = (changes, content = file) =>
    offline('evidence verify bundle file --key key', {
      bundle: JSON.stringify({ ...bundle, ...changes }),
      file: content,
      key,
    });

  it('proves who uploaded the file, and when', async () => {
    const { code, output } = await verify({});
    expect(code).toBe(0);
    expect(output).toContain(`user ${uploader.id} uploaded at ${document.createdAt}`);
    expect(output).toMatch(/document\.upload.*document\.download.*evidence\.export/s);
  });

  it.each([
    ['a changed file', {}, Buffer.from(file).fill(file[20_000] ^ 1, 20_000, 20_001), 'signed hash'],
    ['a shorter file', {}, file.subarray(1), '39999 bytes'],
    ['another key', { key: otherBundle.key }, file, 'signed hash'],
    ['another receipt', { receipt: otherBundle.receipt }, file, 'another document'],
    [
      "another document's entries",
      { entries: otherBundle.entries, checkpoint: otherBundle.checkpoint },
      file,
      'another document',
    ],
    ['no upload entry', { entries: bundle.entries.slice(1) }, file, 'no upload entry'],
    ['another checkpoint', { checkpoint: taken.checkpoint }, file, /Entry \d+/],
  ])('refuses %s', async (_, changes, content, finding) => {
    expect(await verify(changes, content)).toEqual(failing(finding));
  });

  it('gets no bundle for a tampered document', async () => {
    await flipByte(vault.blobPath(other.id));
    expect((await admin.get(`/v1/documents/${other.id}/evidence`)).body.code).toBe('integrity_failure');
  });
});

describe('generated input is refused with a cause, or proves only what is true', () => {
  const holds = (text, verify, check) =>
    fc.assert(
      fc.asyncProperty(mutationsOf(text), async (changed) => {
        await verify(changed).then(check, (error) => expect(error.name).toBe('VaultError'));
      }),
      { numRuns: 400 },
    );
  const anchors = { keys, earlier: [], consistency: [] };

  it('as a bundle', () =>
    holds(
      JSON.stringify(bundle),
      (json) => verifyEvidence(json, [file], keys),
      ({ receipt, entries }) => {
        expect(receipt.uploaderId).toBe(uploader.id);
        for (const { index, ...entry } of entries) expect(entry).toEqual(JSON.parse(leaves[index]));
      },
    ));

  it('as a raw log', () =>
    holds(
      taken.log,
      (log) => verifyExport([Buffer.from(log)], { ...anchors, checkpoint: taken.checkpoint }).then(() => log),
      (log) => expect(log.replaceAll('\r', '').trimEnd()).toBe(taken.log.trimEnd()),
    ));

  it('as a report', () =>
    holds(
      report,
      (text) => verifyExport([Buffer.from(text)], anchors),
      ({ checkpoint }) => expect(checkpoint.size).toBe(reportSize),
    ));
});
