import { mkdir, rmdir } from 'node:fs/promises';
import { describe, expect, it } from 'vitest';
import { checkWitnesses } from '../../src/crypto/attestation/cosignature.js';
import { parseNote } from '../../src/crypto/attestation/note.js';
import { parsePolicy } from '../../src/crypto/attestation/witness-policy.js';
import { policyOf, startWitness, submit, twoFacedLog } from '../support/witnesses.js';

async function witnessOf(log) {
  const witness = await startWitness('witness.example', log.key);
  const send = (body) => submit(witness.url, body);
  return { ...witness, send, status: async (...request) => (await send(log.request(...request))).status };
}

describe('a witness', () => {
  it('cosigns a log as it grows, and answers as the protocol says', async () => {
    const log = twoFacedLog();
    const witness = await witnessOf(log);
    for (const [from, to] of [
      [0, 0],
      [0, 7],
      [7, 20],
      [20, 20],
    ]) {
      const { body } = await witness.send(log.request('a', from, to));
      const { witnessedAt } = checkWitnesses(parseNote(log.note('a', to) + body), parsePolicy(policyOf([witness])));
      expect(Date.now() - witnessedAt).toBeLessThan(60_000);
    }
    expect(await witness.send(log.request('a', 0, 25))).toEqual({
      status: 409,
      type: 'text/x.tlog.size',
      body: '20\n',
    });
    expect(await witness.status('a', 7, 9)).toBe(409);
    expect(await witness.status('a', 20, 9)).toBe(400);
    expect((await witness.send(twoFacedLog().request('a', 20, 21))).status).toBe(403);
    expect((await witness.send(log.request('a', 20, 21).replace('\n21\n', '\n22\n'))).status).toBe(403);
    expect((await witness.send(twoFacedLog(0, 'other').request('a', 0, 1))).status).toBe(404);
    expect(await witness.state()).toMatchObject({ checkpoints: [log.note('a', 20)], evidence: [] });
  });

  it('refuses bad requests with a reason', async () => {
    const log = twoFacedLog();
    const witness = await witnessOf(log);
    const hash = Buffer.alloc(32).toString('base64');
    const stream = new Blob([Buffer.alloc(140_000)]).stream();
    for (const [body, status, reason] of [
      ['', 400, 'no empty line'],
      [`old 01\n\n${log.note('a', 3)}`, 400, 'must start with "old"'],
      [`old 0\nAAAA\n\n${log.note('a', 3)}`, 400, 'not a hash'],
      [`old 0\n\n${log.sign('example.org/log\nthree\n')}`, 400, 'not a checkpoint'],
      [Buffer.of(0xff), 400, 'UTF-8'],
      [Buffer.alloc(140_000), 413, 'larger than 135168 bytes'],
      [`old 0\n${hash}\n\n${log.note('a', 3)}`, 422, 'does not extend'],
      [`old 0\n\n${log.sign(`example.org/log\n0\n${hash}\n`)}`, 422, 'does not extend'],
    ]) {
      expect(await witness.send(body)).toMatchObject({ status, body: expect.stringContaining(reason) });
    }
    const url = `${witness.url}/add-checkpoint`;
    expect((await fetch(url, { method: 'POST', body: stream, duplex: 'half' })).status).toBe(413);
    expect((await fetch(url)).status).toBe(405);
    expect((await witness.state()).checkpoints).toEqual([]);
  });

  it('keeps the evidence of a fork, and goes on with the first history', async () => {
    const log = twoFacedLog(3);
    const witness = await witnessOf(log);
    expect(await witness.status('a', 0, 7)).toBe(200);
    expect(await witness.status('b', 7, 7)).toBe(422);
    expect(await witness.status('b', 7, 7)).toBe(422);
    expect(await witness.status('c', 0, 7)).toBe(409);
    expect(await witness.status('b', 7, 12)).toBe(422);
    // Anyone can send a true checkpoint with a wrong proof. That must not be held against the log.
    const wrongProof = log.request('b', 7, 12).replace(log.note('b', 12), log.note('a', 12));
    expect((await witness.send(wrongProof)).status).toBe(422);
    expect(await witness.status('a', 7, 12)).toBe(200);

    const cosigned = log.note('a', 7);
    expect((await witness.state()).evidence).toMatchObject([
      { kind: 'fork', cosigned, offered: log.note('b', 7) },
      { kind: 'fork', cosigned, offered: log.note('c', 7) },
      { kind: 'fork', cosigned, offered: log.note('b', 12) },
      { kind: 'bad_proof', cosigned, offered: log.note('a', 12) },
    ]);
    expect(witness.logs.join()).toContain('THE LOG HAS SIGNED TWO HISTORIES');
  });

  it('lets no flood push out the first evidence', async () => {
    const log = twoFacedLog();
    const witness = await witnessOf(log);
    await witness.status('a', 0, 3);
    for (let n = 0; n < 20; n++) await witness.status(`b${n}`, 3, 3);
    const offered = (await witness.state()).evidence.map((item) => item.offered);
    expect([offered.length, offered[0], offered.at(-1)]).toEqual([16, log.note('b0', 3), log.note('b19', 3)]);
  });

  it('cosigns one of many histories that arrive at once', async () => {
    const log = twoFacedLog(5);
    const witness = await witnessOf(log);
    await witness.status('a', 0, 5);
    const statuses = await Promise.all([...'abcdefghijkl'].map((history, n) => witness.status(history, 5, 6 + n)));
    expect(statuses.toSorted()).toEqual([200, ...Array(11).fill(409)]);
    const winner = statuses.indexOf(200);
    expect((await witness.state()).checkpoints).toEqual([log.note('abcdefghijkl'[winner], 6 + winner)]);
  });

  it('cosigns nothing that it cannot save', async () => {
    const log = twoFacedLog();
    const witness = await witnessOf(log);
    await mkdir(`${witness.path}.draft`);
    expect(await witness.send(log.request('a', 0, 3))).toMatchObject({ status: 500, body: 'The witness failed.\n' });
    await rmdir(`${witness.path}.draft`);
    expect(await witness.status('a', 0, 3)).toBe(200);
  });
});
