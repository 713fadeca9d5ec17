import { spawn } from 'node:child_process';
import { generateKeyPairSync, randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { mkdtempSync, openSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { userInfo } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { Client } from 'cryptguard/client';
import { curl, run } from './measure.js';

// Each server has `upload(file)`, which gives a URL, `download(url, to)`, `remove(url)` and `stop()`, all through curl.

export const MAIN = fileURLToPath(new URL('../../dist/src/cli/main.js', import.meta.url));
const ADMIN = { email: 'admin@example.org', password: randomBytes(12).toString('hex') };
const running = new Set();

export const stopServers = () => Promise.all([...running].map((stop) => stop()));

async function freePort() {
  const server = createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = server.address();
  await new Promise((resolve) => server.close(resolve));
  return port;
}

async function launch(home, url, command, args, env) {
  const log = openSync(join(home, 'log'), 'a');
  const child = spawn(command, args, {
    cwd: home,
    env: { PATH: `${process.env.PATH}:/usr/sbin`, ...env },
    stdio: ['ignore', log, log],
  });
  const exited = once(child, 'exit');
  const stop = () => running.delete(stop) && child.kill() && exited;
  running.add(stop);
  const failure = exited.then(async () => Promise.reject(new Error(await run('tail', [join(home, 'log')]))));
  failure.catch(() => {});
  while (!(await fetch(url).catch(() => false))) await Promise.race([sleep(50), failure]);
  return { url, pid: child.pid, stop };
}

/** The defaults, but for the rate limit, which would end the run. */
export function vaultSettings(directory, more) {
  return {
    CRYPTGUARD_DATA_DIR: mkdtempSync(join(directory, 'vault-')),
    CRYPTGUARD_KEKS: `bench:${randomBytes(32).toString('base64')}`,
    CRYPTGUARD_SIGNING_KEY: generateKeyPairSync('ec', { namedCurve: 'P-256' }).privateKey.export({
      type: 'pkcs8',
      format: 'pem',
    }),
    CRYPTGUARD_ADMIN_EMAIL: ADMIN.email,
    CRYPTGUARD_ADMIN_PASSWORD: ADMIN.password,
    CRYPTGUARD_RATE_LIMIT_PER_MINUTE: '0',
    ...more,
  };
}

/** BENCH_NODE_ARGS reaches the server's Node, for a profile. */
export async function startVault(env) {
  const port = await freePort();
  const args = [...(process.env.BENCH_NODE_ARGS?.split(' ') ?? []), MAIN, 'serve'];
  const server = await launch(env.CRYPTGUARD_DATA_DIR, `http://127.0.0.1:${port}`, process.execPath, args, {
    ...env,
    CRYPTGUARD_PORT: port,
  });
  const client = new Client({ url: server.url });
  const { token } = await client.logIn(ADMIN);
  const auth = ['--header', `Authorization: Bearer ${token}`];
  return {
    ...server,
    client,
    token,
    async upload(file, ...flags) {
      const { documents } = JSON.parse(
        await curl(...auth, ...flags, '--form', `file=@${file}`, `${server.url}/v1/documents`),
      );
      return `${server.url}/v1/documents/${documents[0].id}/content`;
    },
    download: (url, to = '/dev/null', ...flags) => curl(...auth, ...flags, '--output', to, url),
    remove: (url) => curl(...auth, '--request', 'DELETE', url.replace('/content', '')),
  };
}

function webDav(server) {
  return {
    ...server,
    async upload(file) {
      const url = `${server.url}/${crypto.randomUUID()}`;
      await curl('--upload-file', file, url);
      return url;
    },
    download: (url, to = '/dev/null') => curl('--output', to, url),
    remove: (url) => curl('--request', 'DELETE', url),
  };
}

export async function startRclone(directory) {
  const [home, port] = [mkdtempSync(join(directory, 'rclone-')), await freePort()];
  const env = {
    HOME: home,
    RCLONE_CONFIG_VAULT_TYPE: 'crypt',
    RCLONE_CONFIG_VAULT_REMOTE: mkdtempSync(join(home, 'data-')),
    RCLONE_CONFIG_VAULT_PASSWORD: (await run('rclone', ['obscure', ADMIN.password])).trim(),
  };
  const args = ['serve', 'webdav', 'vault:', '--addr', `127.0.0.1:${port}`];
  return webDav(await launch(home, `http://127.0.0.1:${port}`, 'rclone', args, env));
}

export async function startNginx(directory) {
  const [home, port] = [mkdtempSync(join(directory, 'nginx-')), await freePort()];
  const temporary = ['client_body', 'proxy', 'fastcgi', 'uwsgi', 'scgi'].map((use) => `${use}_temp_path ${use};`);
  writeFileSync(
    join(home, 'nginx.conf'),
    `daemon off; pid pid; user ${userInfo().username}; events {}
     http { access_log off; sendfile on; client_max_body_size 0; client_body_buffer_size 1m; ${temporary.join(' ')}
            server { listen 127.0.0.1:${port}; root .; dav_methods PUT DELETE; } }`,
  );
  return webDav(
    await launch(home, `http://127.0.0.1:${port}`, 'nginx', ['-p', home, '-c', 'nginx.conf', '-e', 'stderr']),
  );
}

/** What the web framework alone allows: it reads each body, drops it, and answers with 16 KiB from memory. */
export async function startExpress(directory) {
  const [home, port] = [mkdtempSync(join(directory, 'express-')), await freePort()];
  const program = `import express from '${import.meta.resolve('express')}';
    const content = Buffer.alloc(16384);
    express().use((req, res) => req.resume().on('end', () => res.end(content))).listen(${port}, '127.0.0.1');`;
  return webDav(
    await launch(home, `http://127.0.0.1:${port}`, process.execPath, ['--input-type=module', '-e', program]),
  );
}
