import { VaultError } from '../../errors.js';
import { nearest } from '../../text/spelling.js';
import { UNIT_PATTERN } from './quota.js';

// What the headings of a list of users mean.

const HEADINGS = {
  email: /^e?mail(address)?$/,
  role: /^role$/,
  departments: /^departments?$/,
  password: /^password$/,
  quotaBytes: new RegExp(`^quota(?:in)?(${UNIT_PATTERN})?$`),
  displayName: /^displayname$/,
  fullName: /^fullname$/,
  name: /^name$/,
  firstName: /^(first|given|fore)name$/,
  lastName: /^(last|family|sur)name$/,
};
export type Column = keyof typeof HEADINGS;

/** The optional columns that decide what an account may do, by the words that a misspelt heading is close to. */
const DECIDING: Record<string, Column> = {
  department: 'departments',
  departments: 'departments',
  password: 'password',
  quota: 'quotaBytes',
  quotabytes: 'quotaBytes',
};

/** Columns of other systems that can shut an account, each with the cells that leave it open. */
const RESTRICTING: [heading: RegExp, isOpen: (cell: string) => boolean][] = [
  [
    /^(is|account|user|signin)?(disabled?|inactive|deactivated|locked(out)?|blocked|blockcredential|suspended|deleted|archived|terminated)$/,
    (cell) => /^(|no?|f(alse)?|0|-)$/i.test(cell),
  ],
  [/^(is|account|user)?(enabled|active)$/, (cell) => /^(y(es)?|t(rue)?|1|x|active|enabled)$/i.test(cell)],
  [
    /^(account|user|employee|employment)?status$/,
    (cell) =>
      !/disab|inactiv|deactiv|not active|lock|suspend|delet|archiv|terminat|expir|left|former|^(0|no|false)$/i.test(
        cell,
      ),
  ],
  [/^(account)?(expires(at|on)?|(expiry|expiration)(date)?|validuntil)$/, (cell) => /^(|never|-)$/i.test(cell)],
];

export function columnNamed(heading: string): Column | undefined {
  const word = wordOf(heading);
  return (Object.keys(HEADINGS) as Column[]).find((column) => HEADINGS[column].test(word));
}

/** Undefined for a column that is not read. */
export function columnsFrom(headings: string[]): (Column | undefined)[] {
  const columns = headings.map(columnNamed);
  for (const [place, column] of columns.entries()) {
    if (column && columns.indexOf(column) < place) throw unreadable(`The column ${column} appears twice.`);
    const meant = column ? undefined : misspelt(wordOf(headings[place] ?? ''));
    if (meant && !columns.includes(meant)) {
      throw unreadable(`Column ${place + 1} looks like ${meant}, which must not be lost. Rename or remove it.`);
    }
  }
  return columns;
}

export function quotaUnitIn(heading: string): string | undefined {
  return HEADINGS.quotaBytes.exec(wordOf(heading))?.[1];
}

/** For a column such as "Disabled": whether a cell of it lets the account be as open as an import makes it. */
export function opennessTest(heading: string): ((cell: string) => boolean) | undefined {
  const word = wordOf(heading);
  return RESTRICTING.find(([shape]) => shape.test(word))?.[1];
}

export function displayNameFrom(cell: (column: Column) => string): string {
  const tidy = (column: Column) => cell(column).replace(/\s+/g, ' ').trim();
  const name = tidy('name');
  const first = tidy('firstName');
  const last = tidy('lastName');
  // Beside only one half of a name, "Name" is often the other half.
  const isWhole = name !== '' && ((first !== '' && last !== '') || name.includes(first || last));
  const joined = isWhole ? name : `${first || name} ${last || name}`.trim();
  return tidy('displayName') || tidy('fullName') || joined;
}

/** Text from the file goes only into the answer's notices and rows, never into an error's message, which may be logged. */
export function quoted(text: string): string {
  const letters = [...text.trim().replace(/\s+/g, ' ')];
  return `"${letters.slice(0, 100).join('')}${letters.length > 100 ? '…' : ''}"`;
}

export function unreadable(problem: string): VaultError {
  return new VaultError('invalid_import', problem);
}

function misspelt(word: string): Column | undefined {
  if (word.includes('quota') && !word.includes('quotation')) return 'quotaBytes';
  const meant = nearest(word, Object.keys(DECIDING), word.length > 6 ? 2 : 1);
  return meant === undefined ? undefined : DECIDING[meant];
}

function wordOf(heading: string): string {
  return heading.toLowerCase().replace(/[\s\p{Cf}"'_()[\]*:?-]/gu, '');
}
