import { isUtf8 } from 'node:buffer';
import { VaultError } from '../../errors.js';
import { decodeText } from '../../text/decode.js';
import { mainValue, parametersOf, withoutSpaces } from '../request/parameters.js';
import { nameIn, withoutPath } from './names.js';

export const MAX_FIELDS = 200;
export const MAX_FIELD_BYTES = 16 * 1024;
export const HOW = 'Send multipart/form-data with each file in a part named "file", as curl -F file=@PATH does.';

const FILE_FIELDS = ['file', 'file[]', 'files', 'files[]'];
/** The fields of all forms. They are read as text even when they come as a file, as a browser sends a Blob. */
export const TEXT_FIELDS = ['departments', 'metadata', 'watermark', 'retainUntil', 'expiresAt', 'documentId'];
const MEDIA_TYPE = /^[\w!#$%&'*+.^`|~-]+\/[\w!#$%&'*+.^`|~-]+$/;

/** `label` names a part in an error. An `unused` one is what a browser sends for a file control that was left empty. */
export type Part = FilePart | FieldPart | { kind: 'unused'; label: string };

export interface FilePart {
  kind: 'file';
  label: string;
  name: string;
  contentType: string;
}

export interface FieldPart {
  kind: 'field';
  label: string;
  field: string;
  charset: string | undefined;
}

export function badForm(detail: string): VaultError {
  return new VaultError('invalid_multipart', detail);
}

export function nameless(label: string): VaultError {
  return badForm(`${label} holds a file that has no name. ${HOW}`);
}

/** Decides from its header lines what a part is, or refuses it. */
export function describePart(lines: string, number: number, formCharset: string | undefined): Part {
  const headers = headersOf(lines, `Part ${number}`);
  const [disposition, ...more] = headers('content-disposition');
  if (disposition === undefined) throw badForm(`Part ${number} has no Content-Disposition. ${HOW}`);

  const label = labelOf(number, disposition);
  if (more.length > 0) throw badForm(`${label} has more than one Content-Disposition.`);
  if (mainValue(disposition) !== 'form-data') throw badForm(`${label} has a Content-Disposition other than form-data.`);
  const parameters = parametersOf(disposition);
  if (!parameters) throw badForm(`${label} has a malformed or doubled parameter in its Content-Disposition.`);
  if (!headers('content-transfer-encoding').every((encoding) => /^(7bit|8bit|binary|)$/i.test(encoding))) {
    throw badForm(`${label} has a Content-Transfer-Encoding. Send its bytes as they are.`);
  }
  const [type = '', ...otherTypes] = new Set(headers('content-type'));
  if (otherTypes.length > 0) throw badForm(`${label} has more than one Content-Type.`);

  const field = nameIn(parameters, 'name', `${label} has a field name that`, formCharset) ?? '';
  if (!isFieldName(field)) throw badForm(`${label} has a missing or malformed field name. ${HOW}`);
  const contentType = MEDIA_TYPE.test(mainValue(type)) ? mainValue(type) : 'text/plain';
  const path = nameIn(parameters, 'filename', `${label} has a file name that`, formCharset);
  const isSentAsFile = path !== undefined || contentType === 'application/octet-stream';

  if (TEXT_FIELDS.includes(field.replace(/\[\d*\]$/, '')) || !(isSentAsFile || FILE_FIELDS.includes(field))) {
    const typeParameters = parametersOf(type);
    if (!typeParameters) throw badForm(`${label} has a malformed or doubled parameter in its Content-Type.`);
    return { kind: 'field', label, field, charset: typeParameters.get('charset') };
  }
  if (isSentAsFile && !path) return { kind: 'unused', label };
  if (!FILE_FIELDS.includes(field)) throw badForm(`${label} holds a file under another field name. ${HOW}`);
  const name = withoutPath(path ?? '');
  if (name === '') throw nameless(label);
  return { kind: 'file', label, name, contentType };
}

/** The form's charset counts only for bytes that are not UTF-8, as it does for names. */
export function fieldText({ label, charset }: FieldPart, bytes: Buffer, formCharset: string | undefined): string {
  return decodeText(bytes, label, charset ?? (isUtf8(bytes) ? undefined : formCharset));
}

/** Returns a look-up of all the values of a header. */
function headersOf(lines: string, label: string): (name: string) => string[] {
  const unfolded = lines === '' ? [] : lines.replace(/\r\n(?=[ \t])/g, '').split('\r\n');
  const headers = unfolded.map((line) => {
    const [, name, value] = /^([!-9;-~]+)[ \t]*:([\t -~\x80-\xff]*)$/.exec(line) ?? [];
    if (name === undefined || value === undefined) throw badForm(`${label} has a malformed header line.`);
    return { name: name.toLowerCase(), value: withoutSpaces(value) };
  });
  return (wanted) => headers.filter(({ name }) => name === wanted).map(({ value }) => value);
}

/** Some clients name the field after the file, so only a plain word that is not also the file's name is quoted. */
function labelOf(number: number, disposition: string): string {
  const [written = '', field] =
    /;[ \t]*name[ \t]*=[ \t]*"?(\w{1,40}(?:\[\d{0,3}\])?)(?:[";]|$)/i.exec(disposition) ?? [];
  if (field === undefined) return `Part ${number}`;
  const isOurs = FILE_FIELDS.includes(field) || TEXT_FIELDS.includes(field);
  return isOurs || !disposition.replace(written, '').includes(field) ? `Part ${number} ("${field}")` : `Part ${number}`;
}

/** A name with at most one pair of brackets. Validation cannot see a key named `__proto__`, and would let it pass. */
function isFieldName(field: string): boolean {
  const [, base, key = ''] = /^([^[\]"\\\p{Cc}]+)(?:\[([\w-]*)\])?$/u.exec(field) ?? [];
  return base !== undefined && base !== '__proto__' && field.length <= 100 && !(Number(key) > MAX_FIELDS);
}
