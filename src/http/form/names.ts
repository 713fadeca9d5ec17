import { isUtf8 } from 'node:buffer';
import { decodeText, percentDecoded, UnreadableText } from '../../text/decode.js';
import type { HeaderParameters } from '../request/parameters.js';

const ENCODED_WORD = /=\?([\w-]+)(?:\*[\w-]+)?\?([BQ])\?([^?]*)\?=/gi;
const ENCODED_WORDS = new RegExp(`${ENCODED_WORD.source}(?:[ \\t]*${ENCODED_WORD.source})*`, 'gi');

/**
 * The text of the parameter `name` or `filename`, in whichever way it was written. `what` names it in an error.
 * The form's charset counts only for bytes that are not UTF-8, since some libraries declare one that they do not use.
 */
export function nameIn(parameters: HeaderParameters, key: string, what: string, formCharset?: string) {
  const extended = extendedValue(parameters, key, what);
  if (extended) return extended;
  const plain = parameters.get(key);
  if (plain === undefined) return extended;

  const bytes = Buffer.from(plain, 'latin1');
  const text = decodeText(bytes, what, isUtf8(bytes) ? 'utf-8' : (formCharset ?? 'utf-8'));
  return withWordsDecoded(withBrowserEscapesDecoded(text), what);
}

/** A name without the folders before it. Empty if nothing else is left. */
export function withoutPath(name: string): string {
  const last = name.split(/[/\\]/).at(-1) ?? '';
  return last === '.' || last === '..' ? '' : last;
}

/** RFC 2231 and RFC 8187: `key*=UTF-8''…`, or in numbered sections `key*0*=UTF-8''…; key*1=…`. */
function extendedValue(parameters: HeaderParameters, key: string, what: string): string | undefined {
  const sent = [...parameters.keys()].filter((name) => name.startsWith(`${key}*`));
  if (sent.length === 0) return undefined;

  let charset = 'utf-8';
  const sections = sent.map((_, n) => {
    const spellings = sent.length === 1 ? [`${key}*`, `${key}*0*`, `${key}*0`] : [`${key}*${n}*`, `${key}*${n}`];
    const name = spellings.find((spelling) => parameters.has(spelling));
    if (!name) throw new UnreadableText(what, 'has a section that is missing or comes twice.');
    const value = parameters.get(name) ?? '';
    if (!name.endsWith('*')) return Buffer.from(value, 'latin1');
    if (n > 0 || value === '') return percentDecoded(value);

    const [, declared, escaped] = /^([^']*)'[^']*'(.*)$/s.exec(value) ?? [];
    if (escaped === undefined) throw new UnreadableText(what, `must start with its charset, as in ${key}*=UTF-8''.`);
    charset = declared || charset;
    return percentDecoded(escaped);
  });
  return decodeText(Buffer.concat(sections), what, charset);
}

/** Browsers escape these three and no others, so `50%25.pdf` is a name as it stands. */
function withBrowserEscapesDecoded(text: string): string {
  return text.replace(/%(22|0D|0A)/gi, (escaped) => decodeURIComponent(escaped));
}

/** RFC 2047, as .NET and mail libraries write names: `=?utf-8?B?…?=`. A character may be split between two words. */
function withWordsDecoded(text: string, what: string): string {
  return text.replace(ENCODED_WORDS, (run) => {
    const stretches: { charset: string; bytes: Buffer[] }[] = [];
    for (const [, declared = '', kind = '', encoded = ''] of run.matchAll(ENCODED_WORD)) {
      const charset = declared.toLowerCase();
      if (stretches.at(-1)?.charset !== charset) stretches.push({ charset, bytes: [] });
      stretches.at(-1)?.bytes.push(wordBytes(kind.toUpperCase(), encoded, what));
    }
    return stretches.map(({ charset, bytes }) => decodeText(Buffer.concat(bytes), what, charset)).join('');
  });
}

function wordBytes(kind: string, encoded: string, what: string): Buffer {
  if (kind === 'Q' && /^(?:=[0-9a-f]{2}|[ -<>-~])*$/i.test(encoded)) {
    return percentDecoded(encoded.replaceAll('%', '%25').replaceAll('=', '%').replaceAll('_', ' '));
  }
  if (kind === 'B' && /^(?:[a-z0-9+/]{4})*(?:[a-z0-9+/]{2,3}={0,2})?$/i.test(encoded)) {
    return Buffer.from(encoded, 'base64');
  }
  throw new UnreadableText(what, 'holds a malformed encoded word.');
}
