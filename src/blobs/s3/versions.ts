import type { ListObjectVersionsOutput, S3 } from '@aws-sdk/client-s3';
import pMap from 'p-map';
import type { S3Object } from './client.js';
import { isAnswer, unlessRefused } from './errors.js';

const DELETIONS_AT_ONCE = 8;

/** Lists what a versioned bucket keeps under a prefix. A last page of undefined means that the store would not say. */
export async function* versionPages(
  s3: S3,
  { Bucket, Key: Prefix }: S3Object,
): AsyncIterable<ListObjectVersionsOutput | undefined> {
  let page: ListObjectVersionsOutput | undefined;
  do {
    const from = { KeyMarker: page?.NextKeyMarker, VersionIdMarker: page?.NextVersionIdMarker };
    page = await s3.listObjectVersions({ Bucket, Prefix, ...from }).catch(unlessRefused);
    yield page;
  } while (page?.IsTruncated && page.NextKeyMarker);
}

/** Removes what a versioned bucket keeps of a deleted object. Resolves to false if that is not allowed. */
export async function purgeVersions(s3: S3, object: S3Object): Promise<boolean> {
  const versions: Version[] = [];
  const markers: Version[] = [];
  for await (const page of versionPages(s3, object)) {
    if (!page) return false;
    versions.push(...(page.Versions ?? []));
    markers.push(...(page.DeleteMarkers ?? []));
  }
  // Without its delete marker, a version that stays would be the object again.
  return (await deleteVersions(s3, object, versions)) && deleteVersions(s3, object, markers);
}

/** Removes a few of the versions that an object's current one has replaced. Resolves to false if that is not allowed. */
export async function pruneVersions(s3: S3, object: S3Object): Promise<boolean> {
  // Only a listing shows that a bucket has versions. Garage gives version ids, but ignores them in a DELETE.
  const page = await s3
    .listObjectVersions({ Bucket: object.Bucket, Prefix: object.Key, MaxKeys: DELETIONS_AT_ONCE + 1 })
    .catch(unlessRefused);
  if (!page) return false;
  const replaced = (page.Versions ?? []).filter(({ IsLatest }) => IsLatest === false);
  return deleteVersions(s3, object, replaced);
}

interface Version {
  Key?: string;
  VersionId?: string;
}

async function deleteVersions(s3: S3, object: S3Object, listed: Version[]): Promise<boolean> {
  const deleteOne = async ({ VersionId }: Version) => {
    try {
      await s3.deleteObject({ ...object, VersionId });
      return true;
    } catch (error) {
      return isAnswer(error, 'NoSuchVersion', 'NoSuchKey') || (unlessRefused(error) ?? false);
    }
  };
  // A listing by prefix also holds longer keys.
  const versions = listed.filter(({ Key, VersionId }) => Key === object.Key && VersionId);
  const deleted = await pMap(versions, deleteOne, { concurrency: DELETIONS_AT_ONCE });
  return deleted.every(Boolean);
}
