import { execFileSync } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { Agent } from 'node:https';
import { join } from 'node:path';
import express from 'express';
import { describe, expect, it } from 'vitest';
import { createVault } from '../../src/app.js';
import { Client } from '../../src/client/index.js';
import { apiFor, logIn } from '../support/api.js';
import { startServer } from '../support/cli.js';
import { ADMIN, atEnd, tempDir, vaultEnv } from '../support/environment.js';
import { CLOSING, FILE_HEAD, openRequest, openUpload } from '../support/raw-http.js';
import { startVault } from '../support/vault.js';

const vault = await startVault();
const { admin, nobody } = vault;

describe('a bad request gets a problem document', () => {
  const json = (text) => admin.post('/v1/departments').type('json').send(text);

  it.each([
    ['an unknown route', () => nobody.get('/v2/anything'), 404, 'not_found'],
    ['a wrong method', () => admin.put('/v1/documents'), 405, 'method_not_allowed'],
    ['broken JSON', () => json('{"name":'), 400, 'invalid_request'],
    ['a form for JSON', () => admin.post('/v1/departments').type('form').send('name=x'), 415, 'unsupported_media_type'],
    ['a NUL', () => json('{"name":"a\\u0000"}'), 400, 'invalid_request'],
    ['deep nesting', () => json(`{"name":${'['.repeat(30_000)}${']'.repeat(30_000)}}`), 400, 'invalid_request'],
    ['a large body', () => json(`{"name":"${'x'.repeat(70_000)}"}`), 413, 'request_too_large'],
    ['a token in the query', () => nobody.get(`/v1/me?access_token=${admin.token}`), 401, 'unauthenticated'],
  ])('for %s', async (_, send, status, code) => {
    const { body, headers } = await send()
      .expect(status)
      .expect('Content-Type', /^application\/problem\+json/);
    expect(body).toMatchObject({ type: 'about:blank', status, code, requestId: headers['x-request-id'] });
  });

  it('before an endless body has ended', async () => {
    const request = openRequest(admin, 'POST', '/v1/departments', { 'Content-Type': 'application/json' });
    request.write(' '.repeat(100_000));
    expect((await request.answer).status).toBe(413);
  });
});

describe('the address in the log', () => {
  const loggedAddress = async (api) => {
    await api.get('/v1/me').set('X-Forwarded-For', '192.0.2.1, 198.51.100.7');
    return (await api.events({ action: 'account.view' }))[0].address;
  };

  it("is a proxy's word only when the proxy is trusted", async () => {
    expect(await loggedAddress(admin)).toBe('127.0.0.1');
    expect(await loggedAddress((await startVault({ CRYPTGUARD_TRUST_PROXY: '1' })).admin)).toBe('198.51.100.7');
  });
});

it('limits each user, and logs a flood once', async () => {
  const limited = await startVault({ CRYPTGUARD_RATE_LIMIT_PER_MINUTE: '10' });
  const member = await limited.admin.addUser('team_member');
  const answers = await Promise.all(Array.from({ length: 25 }, () => member.get('/v1/me')));
  expect(answers.filter(({ ok }) => ok)).toHaveLength(10);
  expect(Number(answers.find(({ status }) => status === 429).headers['retry-after'])).toBeGreaterThan(0);
  expect(await limited.admin.events({ userId: member.id, outcome: 'denied' })).toHaveLength(1);
});

it('can be mounted in another Express app', async () => {
  const mounted = await createVault({ env: await vaultEnv(), log: { write() {} } });
  const host = express().use('/vault', mounted.app).use(express.json());
  const server = host.get('/hello', (_req, res) => res.send('host')).listen(0, '127.0.0.1');
  atEnd(() => mounted.close().then(() => server.close()));
  await once(server, 'listening');
  const origin = `http://127.0.0.1:${server.address().port}`;

  const inside = await logIn(`${origin}/vault`);
  const { id } = await inside.upload('mounted');
  const { body: link } = await inside.post(`/v1/documents/${id}/links`).send({ expiresInSeconds: 60 });
  expect(await (await fetch(link.url)).text()).toBe('mounted');
  expect((await inside.get('/openapi.json')).body.servers).toEqual([{ url: '/vault' }]);
  expect((await apiFor(origin).get('/hello').expect(200, 'host')).headers['content-security-policy']).toBeUndefined();
});

describe('the server process', () => {
  it('serves TLS', async () => {
    const [cert, key] = ['cert.pem', 'key.pem'].map((name) => join(tempDir(), name));
    const how =
      'req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=test -addext subjectAltName=IP:127.0.0.1';
    execFileSync('openssl', [...how.split(' '), '-out', cert, '-keyout', key], { stdio: 'ignore' });
    const { url } = await startServer(await vaultEnv({ CRYPTGUARD_TLS_CERT_FILE: cert, CRYPTGUARD_TLS_KEY_FILE: key }));
    expect(url).toMatch(/^https:/);
    await expect(new Client({ url }).logIn(ADMIN)).rejects.toThrow('SELF_SIGNED');
    const client = new Client({ url, agent: new Agent({ ca: readFileSync(cert) }) });
    await client.logIn(ADMIN);
    expect((await client.upload({ name: 'a', content: 'abc' })).size).toBe(3);
  });

  it('keeps metrics off the public port', async () => {
    const server = await startServer(await vaultEnv({ CRYPTGUARD_METRICS_PORT: '0' }));
    const api = await logIn(server.url);
    await api.upload('12345');
    await api.get('/metrics').expect(404);
    const metrics = await (await fetch(/http[^"]+\/metrics/.exec(server.stdout)[0])).text();
    expect(metrics).toContain('cryptguard_content_bytes_total{direction="in"} 5');
    expect(metrics).toContain('operation="uploadDocuments",status="201"');
  });

  it('finishes a running upload on SIGTERM, and signs its entry', async () => {
    const own = await startVault({ CRYPTGUARD_SHUTDOWN_GRACE_SECONDS: '60' });
    await own.stop();
    const server = await startServer(own.env);
    const request = openUpload(apiFor(server.url, own.admin.token));
    request.write(`${FILE_HEAD}begun`);
    await expect.poll(own.blobFiles).toHaveLength(1);
    server.child.kill('SIGTERM');
    await expect.poll(() => server.stdout).toContain('Shutting down');
    expect((await request.end(`\r\n${CLOSING}`).answer).status).toBe(201);
    expect((await server.exited).code).toBe(0);
    expect(await own.sql('select from audit_queue')).toEqual([]);
    expect(
      server.stdout
        .trim()
        .split('\n')
        .map((line) => JSON.parse(line).msg),
    ).toContain('Request');
  });
});
