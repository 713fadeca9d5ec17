import { createPrivateKey, generateKeyPairSync } from 'node:crypto';
import { readFileSync } from 'node:fs';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { checkWitnesses } from '../../src/crypto/attestation/cosignature.js';
import { formatNote, formatSignature, parseNote } from '../../src/crypto/attestation/note.js';
import { formatVerifierKey, noteKey, parseLogKey, parseWitnessKey } from '../../src/crypto/attestation/note-keys.js';
import { cosign, ed25519NoteKey, signAsLog } from '../../src/crypto/attestation/note-signing.js';
import { checkTimestamp, timestampRequest, tokenOfResponse } from '../../src/crypto/attestation/timestamp.js';
import { parseRoots } from '../../src/crypto/attestation/timestamp-authority.js';
import { parsePolicy } from '../../src/crypto/attestation/witness-policy.js';
import { formatWitnessRequest, parseWitnessRequest } from '../../src/crypto/attestation/witness-request.js';
import { VaultError } from '../../src/errors.js';
import { mutationsOf } from '../support/mutations.js';

const [, section] = /## Cosignatures and timestamps\n(.*?)\n## /s.exec(readFileSync('docs/formats.md', 'utf8'));
const [POLICY, NOTE, REQUEST] = [...section.matchAll(/```text\n(.*?)```/gs)].map(([, block]) => block);
const TEXT = NOTE.slice(0, NOTE.indexOf('\n\n') + 1);
const ORIGIN = TEXT.split('\n')[0];
const RESPONSE = readFileSync('test/crypto/timestamp/response.der');
const ROOT = readFileSync('test/crypto/timestamp/root.pem', 'utf8');
const NONCE = Buffer.from('0102030405060708', 'hex');

function keyOfSeed(byte) {
  const key = Buffer.concat([Buffer.from('302e020100300506032b657004220420', 'hex'), Buffer.alloc(32, byte)]);
  return createPrivateKey({ key, format: 'der', type: 'pkcs8' });
}

const witnesses = Array.from({ length: 33 }, (_, n) => {
  const [name, privateKey] = [`w${n}`, keyOfSeed(10 + n)];
  const key = formatVerifierKey(ed25519NoteKey(name, 'cosignature', privateKey));
  return {
    key,
    line: `witness ${name} ${key}\n`,
    at: (seconds) => cosign(TEXT, name, privateKey, new Date(seconds * 1000)),
  };
});
const listed = (count) =>
  witnesses
    .slice(0, count)
    .map(({ line }) => line)
    .join('');

/** Resolves with undefined for a refusal. Any other error fails the test. */
async function unlessRefused(work) {
  try {
    return await work();
  } catch (error) {
    if (!(error instanceof VaultError)) throw error;
  }
}

describe('the known answers in the manual', () => {
  it('are what the vault and a witness write', () => {
    const signatures = [
      signAsLog(TEXT, ORIGIN, keyOfSeed(1)),
      cosign(TEXT, 'witness.example', keyOfSeed(2), new Date(1_893_456_000_999)),
    ];
    expect(formatNote({ text: TEXT, signatures })).toBe(NOTE);
    expect(POLICY).toContain(`log ${formatVerifierKey(ed25519NoteKey(ORIGIN, 'ed25519', keyOfSeed(1)))}\n`);
    expect(timestampRequest(TEXT, NONCE).toString('hex')).toBe(REQUEST.replace(/\s/g, ''));
  });

  it('verify', async () => {
    expect(checkWitnesses(parseNote(NOTE), parsePolicy(POLICY))).toMatchObject({
      meetsPolicy: true,
      witnessedAt: new Date('2030-01-01Z'),
    });
    const { at, ...rest } = await checkTimestamp(tokenOfResponse(RESPONSE), TEXT, parseRoots(ROOT), NONCE);
    expect(rest).toEqual({ accuracyMs: 1000, authority: 'Test authority', root: 'Test root' });
    expect(section).toContain(at.toISOString());
  });
});

describe('a note', () => {
  it('that parses is written back byte for byte', () =>
    fc.assert(
      fc.asyncProperty(mutationsOf(NOTE), async (text) => {
        const note = await unlessRefused(() => parseNote(text));
        if (note) expect(formatNote(note)).toBe(text);
      }),
      { numRuns: 500 },
    ));

  it('that was changed never meets the policy', () => {
    const policy = parsePolicy(POLICY);
    const changed = mutationsOf(NOTE).filter((text) => text !== NOTE);
    return fc.assert(
      fc.asyncProperty(changed, async (text) => {
        expect((await unlessRefused(() => checkWitnesses(parseNote(text), policy)))?.meetsPolicy).not.toBe(true);
      }),
    );
  });

  it.each([
    [`${'x'.repeat(131_072)}${NOTE}`, 'larger than 131072 bytes'],
    [NOTE + formatSignature(witnesses[0].at(1)).repeat(99), 'more than 100 signatures'],
    [NOTE.replaceAll('\n', '\r\n'), 'not allowed'],
    [TEXT, 'an empty line'],
    [`${TEXT}\n— a AAAAAA==\n`, 'malformed signature line'],
  ])('is refused with a reason (%#)', (text, reason) => expect(() => parseNote(text)).toThrow(reason));

  it("passes over strangers' lines, but not a false line of a listed witness", () => {
    const policy = parsePolicy(`${listed(2)}quorum w0\n`);
    const check = (...signatures) => checkWitnesses({ text: TEXT, signatures }, policy);
    const spoiled = (line) => ({ ...line, bytes: Buffer.from(line.bytes).fill(9, 7, 8) });
    expect(check(witnesses[0].at(5), spoiled(witnesses[2].at(5))).meetsPolicy).toBe(true);
    expect(() => check(witnesses[0].at(5), spoiled(witnesses[1].at(5)))).toThrow('false cosignature of w1');
    expect(() => check(witnesses[0].at(0))).toThrow('without a real time');
  });

  it("must be signed by a log that the policy lists, under that log's own origin", () => {
    const text = TEXT.replace(ORIGIN, `${ORIGIN}/restarted`);
    const signatures = [
      signAsLog(text, ORIGIN, keyOfSeed(1)),
      cosign(text, 'witness.example', keyOfSeed(2), new Date()),
    ];
    expect(() => checkWitnesses({ text, signatures }, parsePolicy(POLICY))).toThrow(
      'not signed by a log that the policy lists',
    );
  });
});

describe('a verifier key', () => {
  const spki = generateKeyPairSync('ec', { namedCurve: 'P-256' }).publicKey.export({ type: 'spki', format: 'der' });
  const ecdsa = formatVerifierKey(noteKey(ORIGIN, 'ecdsa', spki));

  it('is read back, also with a plus sign in its base64', () => {
    expect(witnesses.some(({ key }) => key.split('+').length > 3)).toBe(true);
    for (const { key } of witnesses) expect(formatVerifierKey(parseWitnessKey(key))).toBe(key);
    expect(parseLogKey(ecdsa).publicKey).toEqual(spki);
  });

  it('is refused once it is changed', () =>
    fc.assert(
      fc.asyncProperty(mutationsOf(witnesses[0].key), async (text) => {
        const key = await unlessRefused(() => parseWitnessKey(text));
        if (key) expect(formatVerifierKey(key)).toBe(witnesses[0].key);
      }),
      { numRuns: 300 },
    ));

  it('is refused in the wrong role, or if anyone could sign for it', () => {
    expect(() => parseWitnessKey(ecdsa)).toThrow("not a witness's");
    expect(() => parseLogKey(witnesses[0].key)).toThrow("not a log's");
    const neutral = formatVerifierKey(noteKey('w', 'cosignature', Buffer.alloc(32).fill(1, 0, 1)));
    expect(() => parseWitnessKey(neutral)).toThrow('not a valid Ed25519');
  });
});

describe('a policy', () => {
  const NESTED = `# Two offices\n${listed(5)}\tgroup x 2 w0 w1 w2 \ngroup y any w3 w4\ngroup both all x y\nquorum both`;

  it('is met at the first moment at which its rule holds, and a witness counts once', () => {
    const policy = parsePolicy(NESTED);
    const lines = witnesses.slice(0, 5).flatMap(({ at }, n) => [1, 2, 3].map((time) => ({ n, time, line: at(time) })));
    fc.assert(
      fc.property(fc.shuffledSubarray(lines, { maxLength: 6 }), (chosen) => {
        const holds = (time) => {
          const seen = (...members) => members.filter((n) => chosen.some((one) => one.n === n && one.time <= time));
          return seen(0, 1, 2).length >= 2 && seen(3, 4).length >= 1;
        };
        const first = [1, 2, 3].find(holds);
        const result = checkWitnesses({ text: TEXT, signatures: chosen.map(({ line }) => line) }, policy);
        expect(result).toMatchObject({
          meetsPolicy: first !== undefined,
          witnessedAt: first && new Date(first * 1000),
        });
      }),
      { numRuns: 40 },
    );
  });

  it('that was changed is refused, or still needs a cosignature', () =>
    fc.assert(
      fc.asyncProperty(mutationsOf(NESTED), async (text) => {
        const policy = await unlessRefused(() => parsePolicy(text));
        if (policy) expect(checkWitnesses(parseNote(NOTE), policy).meetsPolicy).toBe(false);
      }),
      { numRuns: 200 },
    ));

  it('with "quorum none" is met, and proves no time', () => {
    expect(checkWitnesses(parseNote(NOTE), parsePolicy('quorum none\n'))).toEqual({
      cosignatures: [],
      meetsPolicy: true,
    });
  });

  const twin = formatVerifierKey(ed25519NoteKey('twin', 'cosignature', keyOfSeed(10)));
  it.each([
    [listed(1), 'no quorum line'],
    ['quorum none\nquorum none\n', 'Line 2 of the policy: There is a quorum line already'],
    [`quorum w0\n${listed(1)}`, 'w0 is not a witness or a group of an earlier line'],
    [`${listed(1)}witness twin ${twin}\n`, 'twin has the same key as w0'],
    [`${listed(1)}group g 2 w0 w0\n`, 'w0 is already a member'],
    [`${listed(2)}group g any w0\ngroup h all g w0\n`, 'w0 is already a member'],
    [`${listed(1)}group g 0 w0\n`, 'a number from 1 to 1'],
    [`${listed(1)}group g 2 w0\n`, 'a number from 1 to 1'],
    [`${listed(1)}group g any none\n`, 'none is not a witness'],
    [`${listed(1)}group none any w0\n`, 'The name none is taken'],
    [`${listed(1)}group g any g\n`, 'g is not a witness'],
    [POLICY.split('\n')[0].concat('\n').repeat(2), 'listed twice'],
    ['quorum none\r\n', 'Unix line endings'],
    ['witnes w\n', 'must start with log, witness'],
    [listed(33), 'at most 32 witnesses'],
    ['#'.repeat(65_537), 'larger than 65536 bytes'],
  ])('is refused with a reason (%#)', (text, reason) => expect(() => parsePolicy(text)).toThrow(reason));
});

describe('a request to a witness', () => {
  const proof = (length) => Array.from({ length }, (_, n) => Buffer.alloc(32, n));

  it('that parses is written back byte for byte', () =>
    fc.assert(
      fc.asyncProperty(mutationsOf(formatWitnessRequest(2, proof(2), NOTE)), async (text) => {
        const request = await unlessRefused(() => parseWitnessRequest(text));
        if (request) expect(formatWitnessRequest(request.oldSize, request.proof, formatNote(request.note))).toBe(text);
      }),
      { numRuns: 500 },
    ));

  it('has at most 63 lines of proof', () => {
    expect(parseWitnessRequest(formatWitnessRequest(2, proof(63), NOTE)).proof).toHaveLength(63);
    expect(() => parseWitnessRequest(formatWitnessRequest(2, proof(64), NOTE))).toThrow('more than 63 lines');
  });
});

describe('a timestamp', () => {
  const roots = parseRoots(ROOT);
  const token = tokenOfResponse(RESPONSE);

  it('that was changed is refused, or says just what it said', async () => {
    const truth = await checkTimestamp(token, TEXT, roots);
    const edit = fc.tuple(fc.noBias(fc.nat(RESPONSE.length - 1)), fc.integer({ min: 1, max: 255 }));
    const length = fc.oneof({ weight: 9, arbitrary: fc.constant(RESPONSE.length) }, fc.nat(RESPONSE.length));
    await fc.assert(
      fc.asyncProperty(fc.array(edit, { minLength: 1, maxLength: 2 }), length, async (edits, kept) => {
        const changed = Buffer.from(RESPONSE);
        for (const [at, bits] of edits) changed[at] ^= bits;
        const stamp = await unlessRefused(() =>
          checkTimestamp(tokenOfResponse(changed.subarray(0, kept)), TEXT, roots),
        );
        if (stamp) expect(stamp).toEqual(truth);
      }),
      { numRuns: 150 },
    );
  });

  it('is refused for another text, another nonce or no root, and past its limits', async () => {
    await expect(checkTimestamp(token, `${TEXT}x`, roots)).rejects.toThrow('for another checkpoint');
    await expect(checkTimestamp(token, TEXT, roots, Buffer.of(1))).rejects.toThrow('answers another request');
    await expect(checkTimestamp(token, TEXT, [])).rejects.toThrow('trusted roots');
    await expect(checkTimestamp(Buffer.alloc(32_769), TEXT, roots)).rejects.toThrow('larger than 32768 bytes');
    await expect(checkTimestamp(Buffer.alloc(32_768, '3080', 'hex'), TEXT, roots)).rejects.toThrow(
      'format of RFC 3161',
    );
  });

  it('has roots that are read or refused', async () => {
    expect(() => parseRoots('nothing')).toThrow('holds no certificate');
    expect(() => parseRoots(ROOT.repeat(3000))).toThrow('larger than 1048576 bytes');
    await fc.assert(
      fc.asyncProperty(mutationsOf(ROOT), async (pem) => {
        expect([undefined, 1]).toContain((await unlessRefused(() => parseRoots(pem)))?.length);
      }),
    );
  });
});
