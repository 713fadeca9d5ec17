import { ATTESTATIONS_FORMAT, CERTIFICATE_FORMAT, EVIDENCE_FORMAT, PROOFS_FORMAT } from './proven-entry.js';

/** Files that an auditor has at hand and may give in place of one another, by how they start. */
const KINDS = [
  ['an evidence bundle', new RegExp(`^\\s*\\{[^{]*"format":\\s*"${EVIDENCE_FORMAT}"`)],
  ['a report with proofs', new RegExp(`^\\{.*"${PROOFS_FORMAT}"`)],
  ['a certificate of erasure', new RegExp(`^\\{.*"${CERTIFICATE_FORMAT}"`)],
  ['a file of attestations', new RegExp(`^\\s*\\{[^{]*"format":\\s*"${ATTESTATIONS_FORMAT}"`)],
  ['a consistency proof', /^\s*\{\s*"hashes":/],
  ['a raw log', /^\{"action":/],
  // The base64 of {"alg":
  ['a receipt', /^\s*eyJhbGciO/],
  ['an HTML page', /^\s*<(!doctype|html)/i],
  ['a CSV file', /^("?[\w ()]+"?[,;\t]){3}/],
  ['a PDF', /^%PDF-/],
  ['an archive or a workbook', /^PK\p{Cc}{2}/u],
  ['a key file', /^\s*(-----BEGIN |\{\s*"keys":)/],
  ['a checkpoint', /^[^{\n]+\n\d+\n[\w+/]{43}=\n/],
] as const;

export type Kind = (typeof KINDS)[number][0];

export const KIND_SHOWS_WITHIN = 4096;

/** It only chooses which check is run, or what a refusal says. Nothing is accepted on its word. */
export function kindOf(start: string): Kind | undefined {
  const text = start.slice(0, KIND_SHOWS_WITHIN);
  return KINDS.find(([, shape]) => shape.test(text))?.[0];
}
