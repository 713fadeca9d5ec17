const AWS_MULTI_REGION_KEY = /^(aws-kms:arn:[^:]+:kms:)[^:]+(:\d+:key\/mrk-[0-9a-f]{32})$/;

/**
 * Whether two master key ids name the same key material. The replicas of a multi-Region AWS key do: their ARNs differ
 * in the Region alone, and each decrypts what another encrypted.
 */
export function isSameKey(id: string, otherId: string): boolean {
  return withoutRegion(id) === withoutRegion(otherId);
}

/** `isSameKey` for two SQL expressions, which must not come from a request. Null is no key. */
export function isSameKeyInSql(id: string, otherId: string): string {
  const inSql = (expression: string) => `regexp_replace(${expression}, '${AWS_MULTI_REGION_KEY.source}', '\\1*\\2')`;
  return `(${inSql(id)} is not distinct from ${inSql(otherId)})`;
}

function withoutRegion(id: string): string {
  return id.replace(AWS_MULTI_REGION_KEY, '$1*$2');
}
