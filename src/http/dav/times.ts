/** A time as clients send it: seconds since 1970, or a date as in HTTP. Undefined if it is neither. */
export function timeIn(text: string): Date | undefined {
  const trimmed = text.trim();
  const isSeconds = /^-?\d+(\.\d+)?$/.test(trimmed);
  if (!isSeconds && !trimmed.endsWith(' GMT')) return undefined;
  const time = new Date(isSeconds ? Number(trimmed) * 1000 : trimmed);
  // Windows counts from 1601, and HTTP's dates have four digits for the year.
  const year = time.getUTCFullYear();
  return year >= 1601 && year <= 9999 ? time : undefined;
}
