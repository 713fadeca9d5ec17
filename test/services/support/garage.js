import { execFile } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { tempDir } from '../../support/environment.js';
import { freePort, startService } from './service.js';

/** Resolves with the variables that point an S3 client at a cluster of one node. */
export async function startGarage() {
  const [directory, port, rpcPort] = [tempDir(), await freePort(), await freePort()];
  const config = join(directory, 'garage.toml');
  await writeFile(
    config,
    `metadata_dir = "${directory}/meta"
    data_dir = "${directory}/data"
    replication_factor = 1
    rpc_bind_addr = "127.0.0.1:${rpcPort}"
    rpc_public_addr = "127.0.0.1:${rpcPort}"
    rpc_secret = "${randomBytes(32).toString('hex')}"

    [s3_api]
    s3_region = "garage"
    api_bind_addr = "127.0.0.1:${port}"`,
  );
  await startService('garage', ['-c', config, 'server'], { port, env: { RUST_LOG: 'warn' } });

  const garage = async (...args) => (await promisify(execFile)('garage', ['-c', config, ...args])).stdout;
  const [node] = (await garage('node', 'id', '--quiet')).split('@');
  const [keyId, secret] = [`GK${randomBytes(12).toString('hex')}`, randomBytes(32).toString('hex')];
  await garage('layout', 'assign', '--zone', 'test', '--capacity', '10G', node);
  await garage('layout', 'apply', '--version', '1');
  await garage('key', 'import', '--yes', keyId, secret);
  await garage('key', 'allow', '--create-bucket', keyId);
  return {
    CRYPTGUARD_S3_ENDPOINT: `http://127.0.0.1:${port}`,
    AWS_ACCESS_KEY_ID: keyId,
    AWS_SECRET_ACCESS_KEY: secret,
    AWS_REGION: 'garage',
  };
}
