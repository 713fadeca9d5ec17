import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { logIn } from '../support/api.js';
import { cli, startServer } from '../support/cli.js';
import { ADMIN, filesUnder, tempDir, vaultEnv } from '../support/environment.js';
import { samplePdf } from '../support/markable-files.js';

const SECRETS = {
  content: 'the content nobody may find',
  name: 'name-nobody-may-find.txt',
  type: 'application/x-nobody-may-find',
  metadata: 'metadata nobody may find',
  password: 'a password nobody may find',
  mistyped: 'a-password-typed-as-an-email',
  linkPassword: 'a link password nobody may find',
};

/** As it stands, and as a careless layer might store it. */
function spellings(secret) {
  const bytes = Buffer.from(secret);
  const texts = [
    bytes.toString('hex'),
    bytes.toString('base64').slice(0, -4),
    encodeURIComponent(String(secret.toString('hex'))),
  ];
  return [bytes, ...texts.map((text) => Buffer.from(text))];
}

it('leaves no trace of content, names, passwords, tokens or keys in data, database, logs, metrics or backup', async () => {
  const [temp, backup] = [tempDir(), tempDir()];
  const env = await vaultEnv({
    DATABASE_URL: undefined,
    CRYPTGUARD_LOG_LEVEL: 'debug',
    CRYPTGUARD_METRICS_PORT: '0',
    TMPDIR: temp,
  });
  const server = await startServer(env);
  const admin = await logIn(server.url);
  const { name, type: contentType, password } = SECRETS;
  const member = await admin.addUser('team_member', { password, email: 'findable@example.org' });
  const send = (fields) =>
    member
      .post('/v1/documents')
      .attach('file', Buffer.from(SECRETS.content.repeat(50_000)), { filename: name, contentType })
      .field(fields);

  const [{ id }] = (await send({ metadata: JSON.stringify({ note: SECRETS.metadata }) }).expect(201)).body.documents;
  await send({ metadata: SECRETS.metadata }).expect(400);
  await send({ watermark: 'true' }).expect(422);
  await member.download(id).expect(200);
  await member.download((await member.upload(await samplePdf(), { name, watermark: 'true' })).id).expect(200);
  await member.get('/v1/documents').query({ name }).expect(200);
  await member.get(`/v1/documents/${name}`).expect(400);
  await member.get(`/${name}`).expect(404);
  await member.post('/v1/sessions').send({ email: SECRETS.mistyped, password }).expect(401);
  await member.post('/v1/sessions').type('json').send(`{"password":"${password}`).expect(400);
  const { body: apiKey } = await member.post('/v1/api-keys').send({ name: 'key', permissions: ['documents:read'] });
  const { body: link } = await admin
    .post(`/v1/documents/${id}/links`)
    .send({ expiresInSeconds: 60, password: SECRETS.linkPassword });
  await admin.get(new URL(link.url).pathname).auth('', SECRETS.linkPassword).unset('Authorization');
  const { body: evidence } = await admin.get(`/v1/documents/${id}/evidence`).expect(200);
  const { body: totp } = await member.post('/v1/me/totp').send({ password }).expect(201);
  const metrics = await (await fetch(/http[^"]+\/metrics/.exec(server.stdout)[0])).text();
  expect((await cli(['backup', backup], { env })).code).toBe(0);
  const { stdout, stderr } = await server.stop();

  const places = { logs: Buffer.from(stdout + stderr), metrics: Buffer.from(metrics) };
  for (const directory of [env.CRYPTGUARD_DATA_DIR, temp, backup]) {
    for (const path of await filesUnder(directory)) places[path] = await readFile(path);
  }
  const findings = (secret) =>
    Object.keys(places).filter((place) => spellings(secret).some((bytes) => places[place].includes(bytes)));
  // The search does see into the database's files.
  expect(findings('findable@example.org')).toContainEqual(expect.stringContaining(join('postgres', '')));
  expect(findings('findable@example.org').filter((place) => place.startsWith(backup))).toEqual([]);

  const keys = [evidence.key, env.CRYPTGUARD_KEKS.split(':')[1]].map((key) => Buffer.from(key, 'base64'));
  const tokens = [admin.token, member.token, apiKey.token, link.url.split('/').at(-1), totp.secret];
  for (const secret of [...Object.values(SECRETS), ADMIN.password, ...tokens, ...keys]) {
    expect(findings(secret), String(secret)).toEqual([]);
  }
});
