import { randomInt } from 'node:crypto';
import { once } from 'node:events';
import { writeFile } from 'node:fs/promises';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { tempDir } from '../../support/environment.js';
import { startService } from './service.js';

/** SeaweedFS creates any bucket that an admin writes to. These credentials are no admin's. */
export const SEAWEEDFS_USER = { AWS_ACCESS_KEY_ID: 'vault', AWS_SECRET_ACCESS_KEY: 'vaultsecret' };

/** Resolves with the variables that point an S3 client at a master, volume server, filer and gateway in one process. */
export async function startSeaweedFs() {
  const directory = tempDir();
  const credentials = { accessKey: 'testuser', secretKey: 'testsecret' };
  const user = { accessKey: SEAWEEDFS_USER.AWS_ACCESS_KEY_ID, secretKey: SEAWEEDFS_USER.AWS_SECRET_ACCESS_KEY };
  const identities = [
    { name: 'admin', credentials: [credentials], actions: ['Admin', 'Read', 'Write', 'List'] },
    { name: 'vault', credentials: [user], actions: ['Read', 'Write', 'List'] },
  ];
  await writeFile(join(directory, 's3.json'), JSON.stringify({ identities }));

  const flags = {
    dir: directory,
    ip: '127.0.0.1',
    'ip.bind': '127.0.0.1',
    'master.telemetry': false,
    'master.volumeSizeLimitMB': 256,
    // Every bucket takes volumes of its own.
    'volume.max': 1000,
    'volume.preStopSeconds': 0,
    s3: true,
    's3.port.iceberg': 0,
    's3.config': join(directory, 's3.json'),
  };
  const ports = lowPorts();
  for (const part of ['master', 'volume', 'filer', 's3']) {
    flags[`${part}.port`] = (await ports.next()).value;
    flags[`${part}.port.grpc`] = (await ports.next()).value;
  }
  const args = Object.entries(flags).map(([name, value]) => `-${name}=${value}`);
  await startService('weed', ['server', ...args], { port: flags['s3.port'] });
  return {
    CRYPTGUARD_S3_ENDPOINT: `http://127.0.0.1:${flags['s3.port']}`,
    AWS_ACCESS_KEY_ID: credentials.accessKey,
    AWS_SECRET_ACCESS_KEY: credentials.secretKey,
    AWS_REGION: 'us-east-1',
  };
}

/** Free ports below those that the system hands out. SeaweedFS takes seconds to bind its own, and could lose one. */
async function* lowPorts() {
  for (let port = randomInt(22_000, 30_000); ; port++) {
    const server = createServer().listen(port, '127.0.0.1');
    const isFree = await once(server, 'listening').catch(() => false);
    if (!isFree) continue;
    await once(server.close(), 'close');
    yield port;
  }
}
