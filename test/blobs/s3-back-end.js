import { S3Store } from '../../src/blobs/s3/store.js';
import { s3Settings } from '../../src/config/s3.js';
import { keysIn, removeBucket, s3Client } from '../support/s3.js';

/** A bucket as a back end for the contract. `user` holds the store's credentials, if they are not the owner's. */
export function s3BackEnd(env, { user, versioning } = {}) {
  const [client, Bucket] = [s3Client(env), env.CRYPTGUARD_S3_BUCKET];
  let destroyed = false;
  return {
    open: () => new S3Store(s3Settings({ ...env, ...user, CRYPTGUARD_S3_PREFIX: 'vault' })),
    contents: () => keysIn(env, { versioning }),
    overwrite: (id, Body) => client.putObject({ Bucket, Key: `vault/blobs/${id}`, Body }),
    async destroy() {
      if (destroyed) return;
      destroyed = true;
      client.destroy();
      await removeBucket(env, { versioning });
    },
  };
}
