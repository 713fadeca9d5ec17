import contentDisposition from 'content-disposition';
import { shortened } from './short-name.js';

/** By default nginx has 4 KiB for all the headers of an answer. The vault's others take up to 1,200 bytes. */
const MAX_HEADER_BYTES = 2800;
const SHORT_FALLBACK_BYTES = 60;

/** Only ASCII: a readable fallback, and the true name in `filename*` where the two differ. */
export function attachment(name: string): string {
  const fallback = name
    .normalize('NFKD')
    .replace(/\p{M}/gu, '')
    .replace(/[^\x20-\x7e]|["%/\\]/gu, '_');
  const whole = contentDisposition(name, { fallback: fallback || 'download' });
  if (whole.length <= MAX_HEADER_BYTES) return whole;

  // Few clients read the fallback, so it gives way first.
  const options = { fallback: shortened(fallback, ({ length }) => length <= SHORT_FALLBACK_BYTES) || 'download' };
  const fits = (candidate: string) => contentDisposition(candidate, options).length <= MAX_HEADER_BYTES;
  return contentDisposition(shortened(name, fits), options);
}
