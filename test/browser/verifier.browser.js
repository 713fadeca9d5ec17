import { createHash, generateKeyPairSync, randomBytes } from 'node:crypto';
import { open, readFile, truncate, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { expect, test } from 'vitest';
import { attest } from '../../src/audit/attest/round.js';
import { signDelivery } from '../../src/crypto/delivery.js';
import { signRevocation } from '../../src/crypto/revocation.js';
import { inProcessKey } from '../../src/crypto/signing-keys.js';
import { ISSUER, newPki, STAMPER } from '../services/support/authority.js';
import { offline, takeLog } from '../support/auditor.js';
import { cli } from '../support/cli.js';
import { tempDir } from '../support/environment.js';
import { asLines, certificateOf, linesIn, withHeader } from '../support/proofs.js';
import { withTree } from '../support/tree.js';
import { startVault } from '../support/vault.js';
import { startWitnessedVault } from '../support/witnessed-vault.js';
import { policyOf, startStandIn, startWitness } from '../support/witnesses.js';
import { button, choose, newMember, saved } from './files.js';
import { inspect, newPage, signedIn } from './support.js';

const vault = await startVault();
const admin = withTree(vault.admin);
const earlier = await takeLog(admin);
const keys = earlier.key;
const content = randomBytes(2 ** 20 + 50_000);
const altered = Buffer.from(content).fill(content.at(-1) ^ 1, content.length - 1);
const folder = await admin.mkdir();
const document = await admin.add(folder, 'contract.pdf', content);
await admin.download(document.id);
const bundle = await admin.fetchText(`/v1/documents/${document.id}/evidence`);
const proof = await admin.fetchText(`/v1/documents/${document.id}/proof`);
const link = (await admin.post(`/v1/folders/${folder.id}/drop-links`).send({ expiresInSeconds: 600 })).body;
const sent = vault.nobody.post(new URL(link.url).pathname).attach('file', content, '<img src=x>.txt');
const [{ deliveryReceipt }] = (await sent.expect(201)).body.documents;
const doomed = await admin.mkdir();
for (const name of ['a', 'b', 'c']) await admin.add(doomed, name);
await admin.trash(doomed).expect(204);
await admin.purge(doomed).expect(204);
const certificate = await certificateOf(admin, { itemId: doomed.id });
const { log, checkpoint } = await takeLog(admin);

const PAGE = join(tempDir(), 'verifier.html');
await cli(['verifier', PAGE]);

const BOXES = {
  proof: 'The proof',
  file: 'The file itself',
  keys: "The vault's keys",
  policy: 'Witness policy',
  roots: 'Timestamp roots',
  revocation: 'Revocation',
};
const inputOf = (page, box) => page.locator(`input[aria-label="${BOXES[box]}"]`);

const forPeople = (sentence) => sentence.replace(/T([\d:.]+)Z/g, ' $1 UTC');

/** The page from the disk, with the network off. Any request of it fails the test. */
async function openVerifier() {
  const page = await newPage({ offline: true });
  await page.goto(pathToFileURL(PAGE).href);
  page.on('request', (request) => expect.unreachable(`The page asked for ${request.url()}`));
  return page;
}

async function outcomeOn(page) {
  await page.getByRole('status').filter({ hasNotText: 'Checking…' }).waitFor({ timeout: 100_000 });
  return page.getByRole('region', { name: 'Result' }).innerText();
}

/** Empties the boxes, fills them with `files`, and resolves with the text of the result. */
async function verify(page, files) {
  const remove = page.getByRole('button', { name: /^Remove/ });
  while ((await remove.count()) > 0) await remove.first().click();
  for (const [box, contents] of Object.entries({ keys, ...files })) {
    const given = [contents]
      .flat()
      .map((each, n) => ({ name: `${box}-${n + 1}`, mimeType: 'text/plain', buffer: Buffer.from(each) }));
    await inputOf(page, box).setInputFiles(given);
  }
  return outcomeOn(page);
}

test('from the disk and offline, it says of each kind of proof what the command line says', async () => {
  const page = await openVerifier();
  await inspect(page, 'verifier-empty');
  const cases = {
    bundle: [{ proof: bundle, file: content }, 'This is the file that user'],
    proof: [{ proof }, 'The upload is in the log'],
    receipt: [{ proof: document.receipt }, '1,098,576 bytes'],
    delivery: [{ proof: deliveryReceipt, file: content }, 'delivered as "<img src=x>.txt"'],
    certificate: [{ proof: certificate }, 'keys to 3 documents were destroyed'],
  };
  for (const [name, [files, finding]] of Object.entries(cases)) {
    const shown = await verify(page, files);
    expect(shown).toMatch(/^Verified\n/);
    expect(shown).toContain(finding);
    const { output } = await offline(`check ${Object.keys(files).join(' ')} --key keys --json`, { ...files, keys });
    const { proven, notProven } = JSON.parse(output);
    for (const sentence of [...proven, ...notProven]) expect(shown).toContain(forPeople(sentence));
    if (name === 'bundle' || name === 'certificate') await inspect(page, `verifier-${name}`);
  }
  expect(await verify(page, { proof: [earlier.checkpoint, log, checkpoint] })).toMatch(
    /^Verified\n+All \d+ entries.*extends the earlier checkpoint/s,
  );
});

test('it refuses what was altered, and never calls an unchecked file verified', async () => {
  const page = await openVerifier();
  const stranger = generateKeyPairSync('ec', { namedCurve: 'P-256' }).publicKey.export({ format: 'pem', type: 'spki' });
  const [header, payload, signature] = deliveryReceipt.split('.');
  const backdated = Buffer.from(payload, 'base64url')
    .toString()
    .replace(/"deliveredAt":"20/, '"deliveredAt":"19');
  const refuted = [
    [{ proof: deliveryReceipt, file: altered }, 'not the file that was delivered'],
    [
      { proof: [header, Buffer.from(backdated).toString('base64url'), signature].join('.'), file: content },
      'signature',
    ],
    [{ proof: withHeader(proof, { receipt: (await admin.upload()).receipt }) }, 'no upload entry'],
    [{ proof, keys: stranger }, 'no valid signature by a trusted key'],
    [{ proof, file: 'short' }, 'it has 5 bytes'],
    [{ proof: asLines(linesIn(certificate).slice(0, -1)) }, 'has 2 of the 3 entries'],
    [{ proof: [log.replace('"success"', '"denied"'), checkpoint] }, 'signed root'],
    [{ proof: '%PDF-1.7' }, 'This is a PDF'],
    [{ proof: bundle, file: altered }, 'does not give the signed hash'],
  ];
  for (const [files, cause] of refuted)
    expect(await verify(page, files)).toMatch(new RegExp(`^Not verified\n.*${cause}`, 's'));
  await inspect(page, 'verifier-refuted');

  const unable = [
    [{ proof: bundle }, 'Give that file too'],
    [{ proof: log }, 'needs its checkpoint'],
    [{ proof, keys: 'nonsense' }, 'The key file must hold'],
    [{ proof, keys: content }, 'too large'],
    [{ proof, policy: 'quorum nobody' }, 'Line 1 of the policy'],
    [{ proof: [proof, keys] }, 'one proof at a time'],
  ];
  for (const [files, cause] of unable)
    expect(await verify(page, files)).toMatch(new RegExp(`^Cannot be checked\n.*${cause}`, 's'));
  expect(await verify(page, { proof, file: altered })).toMatch(/^The proof holds, but your file was not checked/);
  await inspect(page, 'verifier-partial');
});

test('it takes witnesses and timestamps only on the word of the policy and the roots that it is given', async () => {
  const [pki, stranger] = [newPki(), newPki()];
  pki.certify('middle', 'root', ISSUER);
  pki.certify('authority', 'middle', STAMPER, { key: 'rsa' });
  const { url } = await startStandIn((request) => ({
    body: pki.reply(request, 'authority', { chain: ['middle', 'root'] }),
  }));
  const { admin, parts, policy } = await startWitnessedVault({
    CRYPTGUARD_TIMESTAMP_URL: url,
    CRYPTGUARD_TIMESTAMP_ROOTS: pki.path('root.pem'),
  });
  const { id } = await admin.upload('signed and sealed');
  await attest(parts);
  const proof = await admin.fetchText(`/v1/documents/${id}/proof`);
  const files = { proof, keys: await admin.fetchText('/.well-known/jwks.json'), policy, roots: pki.pem('root') };

  const page = await openVerifier();
  const shown = await verify(page, files);
  await inspect(page, 'verifier-witnessed');
  const { output } = await offline('audit verify proof --key keys --policy policy --roots roots --json', files);
  const vouched = JSON.parse(output).proven.slice(-2);
  expect(vouched).toEqual([
    expect.stringMatching(/^Witnessed by one.example and two.example, .*: the upload was in the log no later than 20/),
    expect.stringMatching(/^Timestamped by "Test authority" under your root "Test root": the upload was in the log/),
  ]);
  for (const sentence of vouched) expect(shown).toContain(forPeople(sentence));

  const { attestations } = linesIn(proof)[0];
  const withTokens = (change) =>
    withHeader(proof, {
      attestations: attestations.map((each) => ({ ...each, timestamps: each.timestamps.flatMap(change) })),
    });
  const flipped = (token) =>
    Buffer.from(token, 'base64')
      .map((byte, n, all) => (n === all.length - 1 ? byte ^ 1 : byte))
      .toString('base64');
  const refuted = [
    [{ roots: stranger.pem('root') }, 'trusted roots'],
    [{ policy: policyOf([await startWitness('one.example')]) }, 'policy is not met'],
    [{ proof: withTokens(flipped) }, 'timestamp has no valid signature'],
    [{ proof: withTokens(() => []) }, 'carries no timestamp'],
  ];
  for (const [change, cause] of refuted) {
    expect(await verify(page, { ...files, ...change })).toMatch(new RegExp(`^Not verified\n.*${cause}`, 's'));
  }
});

test('it hashes a large file as a stream, to its last byte', async () => {
  const [path, mebibytes] = [join(tempDir(), 'large.bin'), 200];
  const size = mebibytes * 2 ** 20;
  await writeFile(path, '');
  await truncate(path, size);
  const hash = createHash('sha256');
  for (let n = 0; n < mebibytes; n++) hash.update(Buffer.alloc(2 ** 20));
  const delivery = {
    documentId: document.id,
    name: 'large.bin',
    size,
    sha256: hash.digest('hex'),
    deliveredAt: document.createdAt,
  };
  const receipt = await signDelivery(delivery, vault.parts.signing.active);

  const page = await openVerifier();
  await page.evaluate(() => {
    const { arrayBuffer } = Blob.prototype;
    window.largestRead = 0;
    Blob.prototype.arrayBuffer = function () {
      window.largestRead = Math.max(window.largestRead, this.size);
      return arrayBuffer.call(this);
    };
  });
  await verify(page, { proof: receipt });
  await inputOf(page, 'file').setInputFiles(path);
  await page.locator('progress[value]').waitFor();
  expect(await outcomeOn(page)).toMatch(/^Verified/);
  expect(await page.evaluate('largestRead')).toBe(2 ** 20);

  const file = await open(path, 'r+');
  await file.write('x', size - 1).finally(() => file.close());
  await inputOf(page, 'file').setInputFiles(path);
  expect(await outcomeOn(page)).toMatch(/^Not verified/);
});

test('the vault serves the very same page, and it takes files that are dropped on it', async () => {
  const page = await newPage();
  const answer = await page.goto(`${vault.url}/verifier.html`);
  expect((await answer.body()).equals(await readFile(PAGE))).toBe(true);
  for (const [box, text] of Object.entries({ proof, keys })) {
    const dataTransfer = await page.evaluateHandle((text) => {
      const transfer = new DataTransfer();
      transfer.items.add(new File([text], 'dropped'));
      return transfer;
    }, text);
    await page.getByRole('group', { name: BOXES[box] }).dispatchEvent('drop', { dataTransfer });
  }
  expect(await outcomeOn(page)).toMatch(/^Verified/);
});

test('the console offers a certificate where it erases, and the verifier accepts it', async () => {
  const jo = await newMember(vault);
  const [one, two] = [await jo.add(jo.home, 'one.txt'), await jo.add(jo.home, 'two.txt')];
  for (const { file } of [one, two]) await jo.trash(file).expect(204);
  const [page, verifier] = [await signedIn(vault, jo, '/trash'), await openVerifier()];
  const dialog = page.getByRole('dialog');
  const verdictOf = async (act) => verify(verifier, { proof: (await saved(page, act)).bytes });

  await choose(page, 'one.txt', 'Erase');
  await button(dialog, 'Erase for good').click();
  expect(await verdictOf(() => button(page, 'Save the certificate').click())).toContain(
    `document ${one.id} was destroyed`,
  );
  await button(page, 'Empty the trash').click();
  await button(dialog, 'Erase for good').click();
  expect(await verdictOf(() => button(page, 'Save the certificate').click())).toContain(
    `document ${two.id} was destroyed`,
  );

  await button(page, 'Certificate of erasure').click();
  await inspect(page, 'certificate-dialog');
  await dialog.getByLabel('From this day on').fill('2020-01-01');
  expect(await verdictOf(() => button(dialog, 'Save').click())).toContain('keys to 2 documents');
});

test('a revocation refuses what the stolen key signed after its checkpoint', async () => {
  const successor = await inProcessKey(generateKeyPairSync('ec', { namedCurve: 'P-256' }).privateKey);
  const { kid, jwk } = vault.parts.signing.active;
  const [origin, size, root] = earlier.checkpoint.split('\n');
  const at = new Date().toISOString();
  const fields = { kid, jwk, origin, size: Number(size), root, heldUntil: at, revokedAt: at, backups: [] };
  const trust = {
    keys: JSON.stringify({ keys: [successor.jwk, jwk] }),
    revocation: await signRevocation(fields, successor),
  };
  const page = await openVerifier();
  expect(await verify(page, { proof, ...trust })).toContain('which is revoked');
  expect(await verify(page, { proof: [earlier.log, earlier.checkpoint], ...trust })).toContain('was trusted only for');
});
