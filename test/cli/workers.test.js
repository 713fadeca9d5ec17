import { once } from 'node:events';
import { rename } from 'node:fs/promises';
import http from 'node:http';
import { join } from 'node:path';
import { URI } from 'otpauth';
import { describe, expect, it } from 'vitest';
import { apiFor, logIn, PASSWORD } from '../support/api.js';
import { cli, startServer } from '../support/cli.js';
import { atEnd, filesUnder, superuser, tempDir, vaultEnv } from '../support/environment.js';

const TWO = { CRYPTGUARD_WORKERS: '2', CRYPTGUARD_PORT: '0', CRYPTGUARD_METRICS_PORT: '0' };
const PATIENT = { timeout: 30_000 };

/** The server's whole log lines with this message. */
function logged(server, message) {
  const lines = server.stdout.split('\n').slice(0, -1);
  return lines.map((line) => JSON.parse(line)).filter(({ msg }) => msg === message);
}

const workersOf = (server) => logged(server, 'A worker is ready').map(({ worker }) => worker);

async function metric(server, name) {
  const text = await (await fetch(logged(server, 'Serving metrics')[0].url)).text();
  const lines = text.split('\n').filter((line) => line.startsWith(`${name} `));
  expect(lines).toHaveLength(1);
  return Number(lines[0].split(' ').at(-1));
}

describe('two workers on the embedded database', () => {
  const cwd = tempDir();
  let server;
  let admin;
  const STORED = 'cryptguard_content_bytes_total{direction="in"}';

  it('make keys and an admin once, share a port, and give one set of metrics', async () => {
    server = await startServer({ ...TWO, CRYPTGUARD_PROT: '1' }, { cwd });
    await expect.poll(() => server.stderr).toContain('/content');
    for (const text of ['BACK UP', 'shown only once', 'is ready at', '/console/', 'CRYPTGUARD_PROT']) {
      expect(server.stderr.split(text), text).toHaveLength(2);
    }
    const [, email, password] = /email: +(\S+)\n +password: (\S+)/.exec(server.stderr);
    admin = await logIn(server.url, { email, password });
    for (let n = 0; n < 4; n++) await admin.upload('12345');

    const servedBy = () => new Set(logged(server, 'Request').map(({ pid }) => pid));
    await expect.poll(servedBy).toEqual(new Set(workersOf(server)));
    expect(await metric(server, STORED)).toBe(20);
    expect(await metric(server, 'cryptguard_service_up{service="storage"}')).toBe(1);
    expect(await metric(server, 'cryptguard_workers')).toBe(2);
  });

  it('are replaced on the same port with the same settings, and no counter falls', async () => {
    await rename(join(cwd, '.env'), join(cwd, 'moved'));
    for (const pid of workersOf(server)) process.kill(pid, 'SIGKILL');
    await expect.poll(() => workersOf(server), PATIENT).toHaveLength(4);
    await admin.upload('12345');
    expect(await metric(server, STORED)).toBe(25);
    expect(await metric(server, 'cryptguard_worker_exits_total')).toBe(2);
  });

  it('do not outlive a killed primary', async () => {
    // It resolves only when no process holds the server's output open any more.
    await server.stop('SIGKILL');
    await expect(fetch(`${server.url}/healthz`)).rejects.toThrow();
  });

  it('report a failed start once, and leave no database running', async () => {
    const taken = http.createServer().listen(0, '127.0.0.1');
    await once(taken, 'listening');
    atEnd(() => taken.close());
    const env = { ...TWO, CRYPTGUARD_ENV_FILE: 'moved', CRYPTGUARD_PORT: String(taken.address().port) };
    const pidFiles = async () => (await filesUnder(cwd)).filter((path) => path.endsWith('postmaster.pid'));
    expect(await pidFiles()).toHaveLength(1);
    const { code, stderr } = await cli(['serve'], { cwd, env });
    expect(code).toBe(1);
    expect(stderr).toMatch(/^cryptguard: Cannot listen on .* Set CRYPTGUARD_PORT to a free port.\n$/);
    expect(await pidFiles()).toEqual([]);
  });

  it('are refused if their pools would not fit', async () => {
    const env = { ...TWO, CRYPTGUARD_DATABASE_POOL_SIZE: '200' };
    expect(await cli(['serve'], { env })).toMatchObject({ code: 1, stderr: expect.stringContaining('at most 136') });
  });
});

describe('two workers on PostgreSQL', () => {
  let env;
  let server;
  let admin;

  it('count wrong codes together, even if the database forgets them', async () => {
    env = await vaultEnv({
      ...TWO,
      CRYPTGUARD_FAILED_LOGINS: '2',
      CRYPTGUARD_RATE_LIMIT_PER_MINUTE: '10',
      CRYPTGUARD_SHUTDOWN_GRACE_SECONDS: '30',
    });
    server = await startServer(env);
    admin = await logIn(server.url);
    const user = await admin.addUser('guest');
    const app = URI.parse((await user.post('/v1/me/totp').send({ password: PASSWORD }).expect(201)).body.uri);
    await user.post('/v1/me/totp/confirm').send({ code: app.generate() }).expect(200);

    const statuses = [];
    for (let n = 0; n < 4; n++) {
      await superuser(env.DATABASE_URL, 'delete from rate_limits');
      const login = { email: user.email, password: PASSWORD, totp: 'wrong' };
      statuses.push((await apiFor(server.url).post('/v1/sessions').send(login)).status);
    }
    expect(statuses).toEqual([401, 401, 429, 429]);
  });

  it("count a user's requests together", async () => {
    const user = await admin.addUser('guest');
    const answers = await Promise.all(Array.from({ length: 16 }, () => user.get('/v1/me')));
    expect(answers.filter(({ status }) => status === 429)).toHaveLength(6);
  });

  it('let running uploads finish at a shutdown, and sign their entries', async () => {
    const headers = {
      Authorization: `Bearer ${admin.token}`,
      'Content-Type': 'multipart/form-data; boundary=cut',
      Expect: '100-continue',
    };
    const uploads = [0, 1].map(() =>
      http.request(`${server.url}/v1/documents`, { method: 'POST', headers, agent: false }),
    );
    await Promise.all(uploads.map((upload) => once(upload, 'continue')));
    for (const upload of uploads)
      upload.write('--cut\r\nContent-Disposition: form-data; name="file"; filename="a"\r\n\r\n');

    const exited = server.stop();
    const isRefused = () =>
      apiFor(server.url)
        .get('/healthz')
        .timeout(1000)
        .then(
          () => false,
          ({ message }) => message.includes('ECONNREFUSED'),
        );
    await expect.poll(isRefused, PATIENT).toBe(true);
    const answers = uploads.map((upload) => once(upload.end('content\r\n--cut--\r\n'), 'response'));
    for (const [answer] of await Promise.all(answers)) expect(answer.resume().statusCode).toBe(201);

    expect((await exited).code).toBe(0);
    const signed = `select from audit_logs join audit_leaves on entry_id = id where entry like '%document.upload%'`;
    expect(await superuser(env.DATABASE_URL, signed)).toHaveLength(2);
    expect(await superuser(env.DATABASE_URL, 'select from audit_queue union all select from nodes')).toEqual([]);
  });
});
