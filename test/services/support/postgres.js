import { execFileSync } from 'node:child_process';
import { chmodSync, chownSync, copyFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { superuser, tempDir } from '../../support/environment.js';
import { freePort, startService } from './service.js';

const IS_ROOT = process.getuid() === 0;
const NOBODY = 65_534;

/** Neither server runs as root. This hides root from them, yet lets them reach programs under root's home. */
function command(program, args) {
  if (!IS_ROOT) return [program, args];
  const user = [`--reuid=${NOBODY}`, `--regid=${NOBODY}`, '--clear-groups', '--securebits=+no_setuid_fixup'];
  return ['setpriv', [...user, '--inh-caps=-all,+dac_override', '--ambient-caps=+dac_override', program, ...args]];
}

function giveToServer(path) {
  if (IS_ROOT) chownSync(path, NOBODY, NOBODY);
  return path;
}

function programsOf(major) {
  const bin = process.env[`CRYPTGUARD_TEST_POSTGRES_${major}`];
  if (!bin) throw new Error(`CRYPTGUARD_TEST_POSTGRES_${major} must name the folder of that PostgreSQL's programs.`);
  return bin;
}

/** Resolves with the URL of its superuser. With a `certificate`, it offers TLS. */
export async function startPostgres(major, certificate) {
  const [bin, cwd, port] = [programsOf(major), giveToServer(tempDir()), await freePort()];
  const initdb = ['-D', 'data', '-U', 'postgres', '-A', 'trust', '-E', 'UTF8', '--locale=C', '--no-sync'];
  execFileSync(...command(join(bin, 'initdb'), initdb), { cwd, stdio: 'pipe' });

  const settings = ['listen_addresses=127.0.0.1', `port=${port}`, 'unix_socket_directories='];
  if (certificate) {
    for (const [from, name] of [
      [certificate.cert, 'server.crt'],
      [certificate.key, 'server.key'],
    ]) {
      copyFileSync(from, join(cwd, 'data', name));
      chmodSync(giveToServer(join(cwd, 'data', name)), 0o600);
    }
    settings.push('ssl=on');
  }
  const url = `postgres://postgres@127.0.0.1:${port}/postgres`;
  const isReady = () => superuser(url, 'select').catch(() => false);
  const args = ['-D', 'data', ...settings.flatMap((setting) => ['-c', setting])];
  await startService(...command(join(bin, 'postgres'), args), { cwd, isReady });
  return url;
}

/** Resolves with `url` as it is reached through a new PgBouncer with these settings. */
export async function startPgBouncer(url, settings) {
  const [cwd, port, server] = [giveToServer(tempDir()), await freePort(), new URL(url)];
  writeFileSync(join(cwd, 'users'), `"${server.username}" ""\n`);
  const own = {
    listen_addr: '127.0.0.1',
    listen_port: port,
    unix_socket_dir: '',
    auth_type: 'trust',
    auth_file: 'users',
  };
  const lines = Object.entries({ ...own, ...settings }).map(([name, value]) => `${name} = ${value}`);
  const databases = `* = host=${server.hostname} port=${server.port}`;
  writeFileSync(join(cwd, 'pgbouncer.ini'), ['[databases]', databases, '[pgbouncer]', ...lines, ''].join('\n'));
  await startService(...command('pgbouncer', ['pgbouncer.ini']), { cwd, port });
  return Object.assign(server, { port }).href;
}
