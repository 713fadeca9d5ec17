import { mkdtemp, readdir, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { describe } from 'vitest';
import { DiskStore } from '../../src/blobs/disk/store.js';
import { freshBucketEnv, s3Available } from '../support/s3.js';
import { contract } from './contract.js';
import { s3BackEnd } from './s3-back-end.js';

async function disk() {
  const directory = await mkdtemp(join(tmpdir(), 'cg-blobs-'));
  const contents = async () => {
    const entries = await readdir(directory, { recursive: true, withFileTypes: true });
    return entries.filter((entry) => entry.isFile()).map((entry) => join(entry.parentPath, entry.name));
  };
  const destroy = () => rm(directory, { recursive: true, force: true });
  const overwrite = async (id, bytes) => {
    const path = (await contents()).find((name) => name.endsWith(id));
    await writeFile(path, bytes);
  };
  return { open: () => DiskStore.open(directory), contents, overwrite, destroy };
}

describe('on disk', () => contract(disk));
describe.runIf(s3Available)('on S3', () => contract(async () => s3BackEnd(await freshBucketEnv())));
