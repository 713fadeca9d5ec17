import { parseTrust } from '../../src/audit/offline/trust.js';

/** Text or bytes as a file for the checks. */
export function sourceOf(content) {
  const bytes = Buffer.from(content);
  return {
    size: bytes.length,
    async *read(end) {
      yield bytes.subarray(0, end);
    },
  };
}

/** Takes the texts of `keys`, and perhaps of `policy` and `roots`. */
export function trustOf(texts) {
  return parseTrust(Object.fromEntries(Object.entries(texts).map(([name, text]) => [name, sourceOf(text)])));
}

export const linesIn = (text) => text.trimEnd().split('\n').map(JSON.parse);
export const asLines = (values) => values.map((value) => `${JSON.stringify(value)}\n`).join('');

/** A report or a certificate with other fields in its first line. */
export function withHeader(text, fields) {
  const [header, ...entries] = linesIn(text);
  return asLines([{ ...header, ...fields }, ...entries]);
}

export const certificateOf = (api, query) => api.fetchText(`/v1/erasures/certificate?${new URLSearchParams(query)}`);
