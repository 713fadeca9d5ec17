import { execFileSync } from 'node:child_process';
import { readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { tempDir } from '../../support/environment.js';
import { startService } from './service.js';

const TEMPORARY = ['client_body', 'proxy', 'fastcgi', 'uwsgi', 'scgi'];

/** A certificate for 127.0.0.1 that signs itself. Returns the paths. */
export function makeCertificate() {
  const [cert, key] = ['cert.pem', 'key.pem'].map((name) => join(tempDir(), name));
  const how =
    'req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=test -addext subjectAltName=IP:127.0.0.1';
  execFileSync('openssl', [...how.split(' '), '-out', cert, '-keyout', key], { stdio: 'ignore' });
  return { cert, key };
}

/** Runs one `server` block inside a main file that logs generously, as a distribution's might. */
export async function startNginx(serverBlock, port) {
  const cwd = tempDir();
  writeFileSync(
    join(cwd, 'nginx.conf'),
    `daemon off;
    pid nginx.pid;
    error_log error.log info;
    events {}
    http {
      access_log access.log;
      ${TEMPORARY.map((kind) => `${kind}_temp_path ${kind};`).join('\n')}
      ${serverBlock}
    }`,
  );
  const { output } = await startService('nginx', ['-p', cwd, '-c', 'nginx.conf', '-e', 'error.log'], { port, cwd });
  // nginx unlinks a temporary file as it opens it, so none could be seen. Without these, a request that needs one fails.
  for (const kind of TEMPORARY) rmSync(join(cwd, kind), { recursive: true });

  const read = (name) => readFileSync(join(cwd, name), { encoding: 'utf8', flag: 'a+' });
  return { logs: () => output() + read('access.log') + read('error.log') };
}
