import { parse } from 'dotenv';
import { doubtAboutName, isSetting } from './names.js';

// dotenv gives the values. It passes over whatever it does not understand, so this file finds the lines to warn about.

export interface Assignment {
  line: number;
  name: string;
  value: string;
}

/** A problem never quotes a value, which may be a secret. */
export type Complain = (line: number, problem: string) => void;

const QUOTED = ['"', "'", '`'].map((quote) => String.raw`${quote}(?:\\${quote}|[^${quote}])*${quote}`).join('|');
/** An assignment, which takes several lines if its quotes do, or else any one line. */
const STATEMENT = new RegExp(
  String.raw`^[^\S\n]*(?:export\s+)?(?<name>[\w.-]+)(?:\s*=|:\s)` +
    String.raw`(?:\s*(?<quoted>${QUOTED})[^\S\n]*(?:#.*)?$|(?<bare>.*))|^.+`,
  'gm',
);

/** Any text is valid here, so a cut at `#` would not show as an error. */
const FREE_TEXT = ['CRYPTGUARD_ADMIN_PASSWORD', 'CRYPTGUARD_DATA_DIR'];

/** The assignment that counts for each name: the last. */
export function parseEnvText(text: string, complain: Complain): Map<string, Assignment> {
  const assignments = new Map<string, Assignment>();
  let line = 1;
  let counted = 0;
  for (const { 0: statement, index, groups = {} } of text.matchAll(STATEMENT)) {
    line += text.slice(counted, index).split('\n').length - 1;
    counted = index;
    const { name, quoted, bare } = groups;
    if (name === undefined) {
      if (!/^\s*(#|$)/.test(statement)) complain(line, 'This is not NAME=value or a comment, and is ignored.');
      continue;
    }

    const value = valueWithHash(name, bare ?? '') ?? parse(statement)[name] ?? '';
    const doubts = [doubtAboutName(name), doubtAboutLines(name, value)];
    if (isSetting(name)) {
      doubts.push(doubtAboutRepeat(name, value, assignments.get(name)), doubtAboutInvisibles(name, value));
      if (bare !== undefined) doubts.push(doubtAboutHash(name, bare), doubtAboutQuotes(name, bare));
      if (!quoted?.startsWith("'")) doubts.push(doubtAboutExpansion(name, value));
    }
    for (const doubt of doubts) if (doubt) complain(line, doubt);
    assignments.set(name, { line, name, value });
  }
  return assignments;
}

/** As in a shell, a `#` in the middle of a word of free text is a part of it. */
function valueWithHash(name: string, bare: string): string | undefined {
  const value = bare.replace(/^#.*|\s#.*|#\s.*/, '').trim();
  return FREE_TEXT.includes(name) && value.includes('#') ? value : undefined;
}

function doubtAboutRepeat(name: string, value: string, earlier: Assignment | undefined): string | undefined {
  if (!earlier?.value || earlier.value === value) return undefined;
  return `${name} is also set on line ${earlier.line}. This later line counts.`;
}

function doubtAboutInvisibles(name: string, value: string): string | undefined {
  if (!/[\u00a0\u202f\p{Cf}]/u.test(value)) return undefined;
  return `${name} holds a no-break space or an invisible character.`;
}

function doubtAboutHash(name: string, bare: string): string | undefined {
  const fix = 'Put the value in quotes, or a space on each side of the # of a comment.';
  if (valueWithHash(name, bare)) return `${name} has a # that is read as a part of its value. ${fix}`;
  const isDoubtful = FREE_TEXT.includes(name) ? /^[^#]*(?:(?<!\s)#|#\S)/ : /^[^#]*(?<!\s)#/;
  return isDoubtful.test(bare) ? `${name} ends at the #, and the rest is read as a comment. ${fix}` : undefined;
}

function doubtAboutQuotes(name: string, bare: string): string | undefined {
  if (/^\s*[“”„‘’‚«»]/.test(bare)) return `${name} has curly quotes, which become a part of its value. Use " or '.`;
  if (/^\s*["'`]/.test(bare)) return `${name} has a quote that is not closed at the end of its value.`;
  return undefined;
}

function doubtAboutExpansion(name: string, value: string): string | undefined {
  if (!/\$[{(a-z_]|%[a-z_]{4,}%|^~[\w-]+\//i.test(value)) return undefined;
  return `${name} seems to hold a variable, but none is expanded. Write it out, or use single quotes to keep it as it is.`;
}

function doubtAboutLines(name: string, value: string): string | undefined {
  if (/\n\s*(export\s+)?(CRYPTGUARD|DATABASE)_\w+\s*=/.test(value)) {
    return 'A quote is not closed on this line, so the settings below it become a part of its value.';
  }
  const isBroken = FREE_TEXT.includes(name) && /[\r\n]/.test(value);
  return isBroken ? `${name} holds a line break. To keep a backslash, use single quotes.` : undefined;
}
