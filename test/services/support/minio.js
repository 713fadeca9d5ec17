import { execFile } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { promisify } from 'node:util';
import { tempDir } from '../../support/environment.js';
import { freePort, startService } from './service.js';

/** Resolves with the variables that point an S3 client at the server. A bucket can ask for SSE-S3 or SSE-KMS. */
export async function startMinio() {
  const port = await freePort();
  const endpoint = `http://127.0.0.1:${port}`;
  const env = {
    MINIO_ROOT_USER: 'testuser',
    MINIO_ROOT_PASSWORD: 'testsecret',
    MINIO_KMS_SECRET_KEY: `test-key:${randomBytes(32).toString('base64')}`,
    MINIO_UPDATE: 'off',
    MINIO_BROWSER: 'off',
    MINIO_CALLHOME_ENABLE: 'off',
  };
  const isReady = () =>
    fetch(`${endpoint}/minio/health/cluster`).then(
      ({ ok }) => ok,
      () => false,
    );
  await startService('minio', ['server', '--address', `127.0.0.1:${port}`, tempDir()], { isReady, env });
  return {
    CRYPTGUARD_S3_ENDPOINT: endpoint,
    AWS_ACCESS_KEY_ID: env.MINIO_ROOT_USER,
    AWS_SECRET_ACCESS_KEY: env.MINIO_ROOT_PASSWORD,
    AWS_REGION: 'us-east-1',
  };
}

/** Temporary credentials that may do only what the policy allows, from MinIO's own token service. */
export async function credentialsFor(server, policy) {
  const { stdout } = await promisify(execFile)('curl', [
    ...['--silent', '--show-error', '--fail', '--noproxy', '*'],
    ...['--aws-sigv4', `aws:amz:${server.AWS_REGION}:sts`],
    ...['--user', `${server.AWS_ACCESS_KEY_ID}:${server.AWS_SECRET_ACCESS_KEY}`],
    ...['--data', String(new URLSearchParams({ Action: 'AssumeRole', Version: '2011-06-15', Policy: policy }))],
    `${server.CRYPTGUARD_S3_ENDPOINT}/`,
  ]);
  const field = (name) => new RegExp(`<${name}>(.*?)<`).exec(stdout)[1];
  return {
    AWS_ACCESS_KEY_ID: field('AccessKeyId'),
    AWS_SECRET_ACCESS_KEY: field('SecretAccessKey'),
    AWS_SESSION_TOKEN: field('SessionToken'),
  };
}
