const AWS_MULTI_REGION_KEY = /^(aws-kms:arn:[^:]+:kms:)[^:]+(:\d+:key\/mrk-[0-9a-f]{32})$/;

/**
 * Whether two master key ids name the same key material. The replicas of a multi-Region AWS key do: their ARNs differ
 * in the Region alone, and each decrypts what another encrypted.
 */
export function isSameKey(id: string, otherId: string): boolean {
  return withoutRegion(id) === withoutRegion(otherId);
}

function withoutRegion(id: string): string {
  return id.replace(AWS_MULTI_REGION_KEY, '$1*$2');
}
