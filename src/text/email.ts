import { domainToASCII, domainToUnicode } from 'node:url';

const MAX_LENGTH = 254;
/** Anything but spaces, invisible characters, U+FFFD, and the punctuation that surrounds or separates addresses. */
const PART = String.raw`[^\s\p{C}\ufffd@<>()[\]\\,;:"]+`;
const ADDRESS = new RegExp(String.raw`^(${PART}|"[^\s\p{C}@"]+")@(${PART}|\[[\w.:]+\])$`, 'u');

/**
 * The one address in what a person typed or pasted, in lower case. Undefined if there is none, or several.
 * It takes what mail programs put around one: `Jo Ash <jo@example.org>`, `mailto:`, quotes, a final `;` or `,`.
 */
export function parseEmail(typed: string): string | undefined {
  if (typed.length > 4 * MAX_LENGTH) return undefined;
  const [, local, domain] = ADDRESS.exec(unwrapped(plainly(typed))) ?? [];
  if (!local || !domain) return undefined;
  const labels = domain.replace(/\.$/, '');
  if (labels.split('.').includes('')) return undefined;

  const address = `${local}@${isAscii(labels) ? labels : inUnicode(labels)}`;
  return address.length <= MAX_LENGTH ? address : undefined;
}

/**
 * Every way in which the same address may be stored, the closest first: `bücher.example` is `xn--bcher-kva.example`.
 * The first is the text as it was typed, since an account from an earlier release may have any such text as its email.
 */
export function spellingsOf(typed: string): string[] {
  const address = parseEmail(typed);
  if (!address) return [plainly(typed)];
  const [local, domain] = address.split('@') as [string, string];
  return [...new Set([plainly(typed), address, `${local}@${inUnicode(domain)}`, `${local}@${inAscii(domain)}`])];
}

/** One text for all spellings of an address, for comparing and counting. */
export function emailKey(typed: string): string {
  const [local, domain] = parseEmail(typed)?.split('@') ?? [];
  return domain ? `${local}@${inAscii(domain)}` : plainly(typed);
}

function plainly(typed: string): string {
  return typed.trim().normalize('NFC').toLowerCase();
}

function unwrapped(text: string): string {
  // Copying from a web page or a phone's contacts brings zero-width and direction marks along.
  const visible = text.replace(/[\u200b\u2060\ufeff\p{Bidi_Control}]/gu, '').replace(/[\s;,]+$/, '');
  const [, before = '', inside] = /^([^<>]*)<([^<>]*)>$/.exec(visible) ?? [];
  const address = (inside ?? visible)
    .trim()
    .replace(/^(["'])(.*)\1$/, '$2')
    .replace(/^mailto:/, '');
  // Outlook repeats the address as its name. Any other address in front makes two.
  return before.replace(address, '').includes('@') ? '' : address;
}

const isAscii = (text: string) => /^\p{ASCII}*$/u.test(text);

// Only international names go through the URL parser, which would also rewrite numbers as IP addresses.
const isInternational = (domain: string) => !/[/?#%]/.test(domain) && (!isAscii(domain) || domain.includes('xn--'));
const inAscii = (domain: string) => (isInternational(domain) && domainToASCII(domain)) || domain;
const inUnicode = (domain: string) => (isInternational(domain) && domainToUnicode(domain)) || domain;
