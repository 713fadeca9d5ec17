import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import { basename, join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { describe, it } from 'vitest';
import { atEnd, filesUnder, freshDatabase, vaultEnv } from '../support/environment.js';
import { startAwsKms } from '../support/key-services/aws-kms.js';
import { startProxy } from '../support/proxy.js';
import { freshBucketEnv, removeBucket, s3Available, s3Client } from '../support/s3.js';
import { IMPATIENT, NO_TIMEOUT, rounds, Trial } from './trial.js';

/** A wire to PostgreSQL that can be cut, or can silently lose what goes either way. */
async function startWire(databaseUrl) {
  const url = new URL(databaseUrl);
  const [folder, port] = [url.searchParams.get('host'), url.port || 5432];
  const sockets = new Set();
  const wire = { mode: 'ok', cutAll: () => [...sockets].map((socket) => socket.destroy()) };
  const server = createServer((near) => {
    if (wire.mode === 'cut') return near.destroy();
    const far = connect(folder ? { path: `${folder}/.s.PGSQL.${port}` } : { host: url.hostname, port });
    const carry = (from, to, loses) => {
      sockets.add(from.setNoDelay());
      from.on('data', (bytes) => loses.includes(wire.mode) || to.write(bytes));
      from.on('error', () => {}).on('close', () => sockets.delete(from) && to.destroy());
    };
    carry(near, far, ['silent']);
    carry(far, near, ['silent', 'deaf']);
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  atEnd(() => [server.close(), wire.cutAll()]);
  wire.url = Object.assign(new URL(url), { host: `127.0.0.1:${server.address().port}`, search: '' }).href;
  return wire;
}

async function begin({ onS3 }) {
  const databaseUrl = await freshDatabase();
  const bucket = onS3 ? await freshBucketEnv() : {};
  const [wire, kms] = [await startWire(databaseUrl), await startAwsKms({ accessKeyId: bucket.AWS_ACCESS_KEY_ID })];
  const proxy = onS3 && (await startProxy(bucket.CRYPTGUARD_S3_ENDPOINT));
  atEnd(() => Promise.all([kms.close(), onS3 && proxy.close(), onS3 && removeBucket(bucket)]));
  const endpoint = onS3 && { CRYPTGUARD_S3_ENDPOINT: proxy.endpoint };
  const env = await vaultEnv({ ...IMPATIENT, ...kms.env, ...bucket, ...endpoint, DATABASE_URL: wire.url });
  const onDisk = () => filesUnder(join(env.CRYPTGUARD_DATA_DIR, 'blobs'));
  const storedBlobs = async () => (await (onS3 ? keysIn(bucket) : onDisk())).map((path) => basename(path));
  return Trial.begin({ env, databaseUrl, storedBlobs, wire, kms, proxy });
}

async function keysIn(env) {
  const [s3, Bucket] = [s3Client(env), env.CRYPTGUARD_S3_BUCKET];
  const [{ Contents = [] }, { Uploads = [] }] = await Promise.all([
    s3.listObjectsV2({ Bucket }),
    s3.listMultipartUploads({ Bucket }),
  ]);
  s3.destroy();
  return [...Contents, ...Uploads].map(({ Key }) => Key);
}

async function cutDatabase({ wire }, refusals, mode) {
  wire.mode = mode;
  if (mode === 'cut') wire.cutAll();
  await refusals();
  wire.cutAll();
  wire.mode = 'ok';
}

async function failKms({ kms }, refusals, mode) {
  kms.setMode(mode);
  await refusals();
  kms.setMode('ok');
}

async function failS3({ proxy }, refusals, mode) {
  const forwarding = proxy.intercept;
  const lose = async function* (pieces) {
    yield* pieces.take(1);
    throw new Error('lost');
  };
  proxy.intercept = {
    error: (request, response) => request.resume() && response.writeHead(500).end(),
    stall: (request) => request.resume(),
    reset: (request) => request.socket.destroy(),
    // The store does the work, and the vault never hears of it.
    deaf: (_request, response, forward) => forward({ downward: lose }) ?? response.socket.cork(),
  }[mode];
  await refusals();
  proxy.intercept = forwarding;
  proxy.dropConnections();
}

const killServer = ({ server }) => server.stop('SIGKILL').then(() => sleep(100));

describe('a vault on external services survives', () => {
  it.for([
    ['PostgreSQL being cut off', cutDatabase, ['cut', 'silent', 'deaf'], false],
    ['KMS failing or stalling', failKms, ['fail', 'stall', 'reset'], false],
    ['S3 failing or stalling', failS3, ['error', 'stall', 'reset', 'deaf'], true],
    ['kill -9 on S3', killServer, [1, 2], true],
  ])('%s', { timeout: NO_TIMEOUT }, async ([, fault, modes, onS3], { skip }) => {
    skip(onS3 && !s3Available);
    const trial = await begin({ onS3 });
    for (let round = 0; round < rounds(1, 5) * modes.length; round++) {
      await trial.round((refusals) => fault(trial, refusals, modes[round % modes.length]));
    }
    await trial.conclude();
  });
});
