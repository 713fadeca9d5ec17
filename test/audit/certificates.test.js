import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import fc from 'fast-check';
import { compactVerify, createLocalJWKSet } from 'jose';
import { describe, expect, it } from 'vitest';
import { check } from '../../src/audit/offline/check.js';
import { eraseDue } from '../../src/documents/controls/expiry.js';
import { offline } from '../support/auditor.js';
import { cli } from '../support/cli.js';
import { tempDir } from '../support/environment.js';
import { mutationsOf } from '../support/mutations.js';
import { asLines, certificateOf, linesIn, sourceOf, trustOf, withHeader } from '../support/proofs.js';
import { withTree } from '../support/tree.js';
import { startVault, uploadMany } from '../support/vault.js';

const vault = await startVault();
const admin = withTree(vault.admin);
const [member, colleague] = [await admin.addMember(), await admin.addMember()];
const key = await admin.fetchText('/.well-known/jwks.json');
const trust = await trustOf({ keys: key });

const verdictOn = (text) => check(sourceOf(text), undefined, trust);
const factsOf = async (api, query) => (await verdictOn(await certificateOf(api, query))).facts;
const idsIn = ({ erasures }) => erasures.map(({ documentId }) => documentId).sort();
const ask = (api, query) => api.get('/v1/erasures/certificate').query(query);
const follow = (api, answer) => api.fetchText(answer.headers['cryptguard-certificate'].slice(vault.url.length));

describe('a certificate of erasure', () => {
  it('says which document, when, by whom and under which rule, and that backups may hold the key', async () => {
    const document = await member.upload('a secret', { name: 'diagnosis.txt' });
    await ask(member, { documentId: document.id }).expect(404);
    const certificate = await follow(member, await member.erase(document).expect(204));
    const [entry] = await admin.events({ documentId: document.id, action: 'document.delete' });

    const { code, output } = await offline('check certificate --key key', { certificate, key });
    expect(code).toBe(0);
    expect(output).toContain(
      `VERIFIED. The vault states that its key to document ${document.id} was destroyed at ${entry.at} ` +
        `by ${member.email} (user ${member.id}), on request.`,
    );
    expect(output).toMatch(/Not proven:\n.*Backups from before an erasure may still hold the key/);
    expect(certificate).not.toContain('diagnosis');

    const { payload } = await compactVerify(linesIn(certificate)[0].statement, createLocalJWKSet(JSON.parse(key)));
    const statement = JSON.parse(Buffer.from(payload));
    expect(statement.notice).toContain('Backups from before an erasure may still hold that key');
    const [issued] = await admin.events({ action: 'erasure.certify', outcome: 'success' });
    expect(issued).toMatchObject({ userId: member.id, details: { entriesSha256: statement.entriesSha256 } });
  });

  it('names the rule by which the vault itself erased', async () => {
    const folder = await admin.mkdir();
    await admin.put(`/v1/folders/${folder.id}/version-limit`).send({ maxVersions: 1 }).expect(204);
    const [first] = [await admin.add(folder), await admin.add(folder)];
    const expiring = await member.upload('x', { expiresAt: new Date(Date.now() + 1500).toISOString() });
    await expect.poll(async () => (await member.get(`/v1/documents/${expiring.id}`)).status).toBe(404);
    await eraseDue(vault.parts);

    expect((await factsOf(admin, { documentId: `${first.id},${expiring.id}` })).erasures).toMatchObject([
      { documentId: first.id, rule: 'version_limit', erasedBy: admin.id },
      { documentId: expiring.id, rule: 'expiry', erasedBy: null, ciphertextSha256: expiring.ciphertextSha256 },
    ]);
  });

  it('covers a folder with every version below it, and counts what was moved out and is left', async () => {
    const [top, elsewhere] = [await admin.mkdir(), await admin.mkdir()];
    const inner = await admin.mkdir(`${top.path}/Inner`);
    const erased = [await admin.add(top), await admin.add(top), await admin.add(inner)];
    await admin.move((await admin.add(top, 'rescued.txt')).file, { parentId: elsewhere.id }).expect(200);
    await admin.erase(await admin.add(elsewhere, 'unrelated.txt')).expect(204);
    await admin.trash(top).expect(204);
    await ask(admin, { itemId: top.id }).expect(404);

    const { facts, proven } = await verdictOn(await follow(admin, await admin.purge(top).expect(204)));
    expect(idsIn(facts)).toEqual(erased.map(({ id }) => id).sort());
    expect(facts.erasures.map(({ rule }) => rule)).toEqual(['trash', 'trash', 'trash']);
    expect(proven.at(-1)).toContain('it still holds 1 of these');
  });

  it("covers a person's uploads, says how many are left, and outlives their account", async () => {
    const leaver = await admin.addMember();
    const ids = await uploadMany(leaver, 3);
    for (const id of ids.slice(1)) await admin.erase({ id }).expect(204);
    expect((await factsOf(leaver, { uploadedBy: leaver.id })).statement).toMatchObject({ entries: 2, remaining: 1 });

    await admin.erase({ id: ids[0] }).expect(204);
    await admin.delete(`/v1/users/${leaver.id}`).expect(204);
    const { facts, proven } = await verdictOn(await certificateOf(admin, { uploadedBy: leaver.id }));
    expect(idsIn(facts)).toEqual(ids.sort());
    expect(proven.at(-1)).toContain('it holds none of these any more');
  });

  it('shows a member only what they erased or had uploaded, and then claims nothing of the rest', async () => {
    const folder = await admin.mkdir();
    for (const person of [member, colleague]) await admin.grant(folder, person, 'write').expect(204);
    const [own, theirs] = [await member.add(folder, 'a'), await colleague.add(folder, 'b')];
    for (const document of [own, theirs]) await admin.erase(document).expect(204);

    const { facts, notProven } = await verdictOn(await certificateOf(member, { itemId: folder.id }));
    expect([idsIn(facts), facts.statement.remaining]).toEqual([[own.id], null]);
    expect(notProven.join()).toContain('speaks only of the documents that it lists');
    await ask(member, { documentId: theirs.id }).expect(404);
    await ask(member, { uploadedBy: colleague.id }).expect(404);
    expect(idsIn(await factsOf(await admin.addUser('auditor'), { itemId: folder.id }))).toHaveLength(2);
  });

  it('is not given for a refused erasure, or while the key is back in the database', async () => {
    const { id } = await admin.upload();
    await admin.put(`/v1/documents/${id}/hold`).expect(204);
    expect((await admin.erase({ id }).expect(409)).headers).not.toHaveProperty('cryptguard-certificate');
    await ask(admin, { documentId: id }).expect(404);

    await admin.delete(`/v1/documents/${id}/hold`).expect(204);
    const [row] = await vault.sql('select master_key_id, wrapped_key from documents where id = $1', [id]);
    await admin.erase({ id }).expect(204);
    const putBack = 'update documents set master_key_id = $2, wrapped_key = $3 where id = $1';
    await vault.sql(putBack, [id, row.master_key_id, row.wrapped_key]);
    expect((await ask(admin, { documentId: id })).body).toMatchObject({ code: 'integrity_failure' });
    await vault.sql(putBack, [id, null, null]);
  });

  it('needs exactly one subject', async () => {
    const { id } = member;
    for (const query of [{}, { documentId: id, itemId: id }, { documentId: 'x' }, { itemId: id, from: '2030-01-01' }]) {
      await ask(admin, query).expect(400);
    }
  });

  it('comes from the command line, for what it erases and afterwards', async () => {
    const [cwd, folder] = [tempDir(), await admin.mkdir()];
    const run = (...args) => cli(args, { cwd, env: { CRYPTGUARD_URL: vault.url, CRYPTGUARD_TOKEN: admin.token } });
    const saved = async (name) => idsIn((await verdictOn(await readFile(join(cwd, name)))).facts);
    const [ids, filed] = [await uploadMany(admin, 2), await admin.add(folder)];

    await run('rm', ...ids, '--certificate', 'removed');
    expect(await saved('removed')).toEqual(ids.sort());
    await admin.trash(folder).expect(204);
    await run('trash', 'empty', '--yes', '--certificate', 'emptied');
    await run('certificate', '--item', folder.id, '-o', 'later');
    expect([await saved('emptied'), await saved('later')]).toEqual([[filed.id], [filed.id]]);

    const leaver = await admin.addMember();
    const left = await leaver.upload();
    await leaver.erase(left).expect(204);
    await admin.delete(`/v1/users/${leaver.id}`).expect(204);
    await run('certificate', '--uploaded-by', leaver.email, '-o', 'leaver');
    expect(await saved('leaver')).toEqual([left.id]);
  });
});

describe('an altered certificate', async () => {
  const eraser = await admin.addMember();
  const ids = await uploadMany(eraser, 3);
  for (const id of ids) await eraser.erase({ id }).expect(204);
  const text = await certificateOf(eraser, { documentId: ids.slice(0, 2) });
  const [header, first, second] = linesIn(text);
  const [other] = linesIn(await certificateOf(eraser, { documentId: ids.slice(1) }));
  const proof = await eraser.fetchText(`/v1/documents/${(await eraser.upload()).id}/proof`);
  const [{ checkpoint, receipt }, upload] = linesIn(proof);

  it.each([
    ['an entry left out', asLines([header, first]), 'has 1 of the 2 entries'],
    ['an entry twice', asLines([header, first, first]), 'not those of the statement'],
    ['an entry added', asLines([header, first, second, second]), 'more entries than were signed'],
    ['another rule', text.replace('\\"reason\\":\\"request', '\\"reason\\":\\"expiry'), 'not the one that was signed'],
    ['a softer notice', withHeader(text, { notice: 'No copy is left.' }), 'notice'],
    ['another statement', withHeader(text, { statement: other.statement }), 'not one that the statement is about'],
    ['a receipt for a statement', withHeader(text, { statement: receipt }), 'of another kind'],
    ['an upload for an erasure', asLines([{ ...header, checkpoint }, upload]), 'not an erasure'],
    ['a line past the limit', text + 'x'.repeat(65 * 2 ** 20), 'far longer than any entry'],
  ])('is refused with %s', async (_, changed, finding) => {
    await expect(verdictOn(changed)).rejects.toThrow(finding);
  });

  it('is refused with a cause, or says just what the genuine one does', async () => {
    const genuine = (await verdictOn(text)).facts;
    const isGenuine = ({ facts }) => {
      expect(facts).toEqual(genuine);
    };
    await fc.assert(
      fc.asyncProperty(mutationsOf(text), (changed) =>
        verdictOn(changed).then(isGenuine, (error) => {
          expect(error.name).toBe('VaultError');
        }),
      ),
      { numRuns: 400 },
    );
  });
});
