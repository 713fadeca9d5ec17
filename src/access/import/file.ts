import { isUtf8 } from 'node:buffer';
import { CsvError, parse } from 'csv-parse/sync';
import { decodeSaved, decodeText, savedEncoding, UnreadableText } from '../../text/decode.js';
import {
  type Column,
  columnNamed,
  columnsFrom,
  displayNameFrom,
  opennessTest,
  quotaUnitIn,
  quoted,
  unreadable,
} from './columns.js';
import { groupSignOf, parseQuota } from './quota.js';

// Reads a list of users as spreadsheets and editors save it.

export const MAX_IMPORT_BYTES = 2 ** 20;
export const MAX_IMPORT_ROWS = 1000;

const DELIMITERS = [',', ';', '\t', '|'];
const MAX_TITLE_LINES = 20;
const MAX_COLUMNS = 256;
const NOT_TEXT = 'This is not text in UTF-8, UTF-16 or Windows-1252. Save it as "CSV UTF-8".';

export interface ImportFile {
  bytes: Buffer;
  /** The one that its sender declared. */
  charset?: string | undefined;
}

export interface ImportRow {
  /** Counts from the top of the file, as a spreadsheet does. */
  row: number;
  email: string;
  name: string;
  role: string;
  departments: string;
  password: string;
  /** Null if it is blank, and undefined if it cannot be read. */
  quotaBytes: number | null | undefined;
  hasExtraCells: boolean;
  /** The heading of a column, such as "Disabled", which says that this account is not to be open. */
  restrictedBy: string | undefined;
}

export function readImportFile(bytes: Buffer, charset?: string): { rows: ImportRow[]; notices: string[] } {
  const notices: string[] = [];
  const lines = decode({ bytes, charset }, notices).split(/\r\n?|\n/);
  const { position, delimiter } = findHeader(lines);
  const [header = [], ...records] = cellsOf(lines.slice(position).join('\n'), delimiter, position);
  const headings = header.slice(0, header.findLastIndex(isFilled) + 1);
  if (headings.length > MAX_COLUMNS) throw unreadable(`A file may have ${MAX_COLUMNS} columns.`);
  const columns = columnsFrom(headings);

  const filled = records.flatMap((cells, n) => (cells.some(isFilled) ? { row: position + n + 2, cells } : []));
  if (filled.length === 0) throw unreadable('The file has a header but no users.');
  if (filled.length > MAX_IMPORT_ROWS) throw unreadable(`A file may hold ${MAX_IMPORT_ROWS} users. Split it.`);

  for (const [place, heading] of headings.entries()) {
    if (columns[place]) continue;
    if (isFilled(heading)) notices.push(`Column ${place + 1}, ${quoted(heading)}, is not known and is ignored.`);
    else if (filled.some(({ cells }) => isFilled(cells[place]))) {
      notices.push(`Column ${place + 1} has no heading and is ignored.`);
    }
  }
  const read = rowReader(headings, columns, delimiter, records);
  return { rows: filled.map(({ row, cells }) => read(row, cells)), notices };
}

function rowReader(headings: string[], columns: (Column | undefined)[], delimiter: string, records: string[][]) {
  const quotaPlace = columns.indexOf('quotaBytes');
  const quotas = records.map((cells) => cells[quotaPlace] ?? '');
  const quotaStyle = { unit: quotaUnitIn(headings[quotaPlace] ?? ''), groupSign: groupSignOf(quotas, delimiter) };
  const opennessTests = headings.map(opennessTest);
  const firstPlace = headings.findIndex(isFilled);
  // Left of the first heading is where a program numbers its rows. Anywhere else such a cell may have spilled over.
  const isStray = (text: string, place: number) => place > firstPlace && isFilled(text) && !isFilled(headings[place]);

  return (row: number, cells: string[]): ImportRow => {
    const cell = (column: Column) => cells[columns.indexOf(column)] ?? '';
    const quota = cell('quotaBytes').trim();
    // 1,000 without quotes would be a quota of 1, with the rest lost in the next column.
    const isQuotaSplit =
      delimiter === ',' &&
      cells.length !== headings.length &&
      /^\d{1,3},\d{3}\b/.test(`${quota},${cells[quotaPlace + 1]}`);
    return {
      row,
      email: cell('email').trim(),
      name: displayNameFrom(cell),
      role: cell('role').trim(),
      departments: cell('departments').trim(),
      password: cell('password'),
      quotaBytes: quota === '' ? null : parseQuota(quota, quotaStyle),
      hasExtraCells: isQuotaSplit || cells.some(isStray),
      restrictedBy: headings.find((_, place) => opennessTests[place]?.(cells[place]?.trim() ?? '') === false),
    };
  };
}

function decode({ bytes, charset }: ImportFile, notices: string[]): string {
  if (['504b0304', 'd0cf11e0'].includes(bytes.toString('hex', 0, 4))) {
    throw unreadable('This is a workbook or an archive. Save the sheet as CSV.');
  }
  const declared = charset && overridesGuess(charset, bytes) ? charset : undefined;
  let text: string;
  try {
    text = declared ? decodeText(bytes, 'The file', declared) : decodeSaved(bytes, 'The file');
  } catch (error) {
    if (!(error instanceof UnreadableText)) throw error;
    throw unreadable(declared ? error.message : NOT_TEXT);
  }
  const flawed = text.split(/\r\n?|\n/).findIndex((line) => /[^\P{Cc}\t]|\ufffd/u.test(line));
  if (flawed >= 0) throw unreadable(`Line ${flawed + 1} has a control character or a garbled letter. ${NOT_TEXT}`);
  if (!declared && savedEncoding(bytes) === 'windows-1252') {
    notices.push('The file is not UTF-8, and is read as Windows-1252. Check the letters with accents.');
  }
  return text;
}

/** HTTP libraries declare UTF-8 or Latin-1 for any text, unasked, and a byte-order mark knows better than a header. */
function overridesGuess(charset: string, bytes: Buffer): boolean {
  if (/^(efbbbf|fffe|feff)/.test(bytes.toString('hex', 0, 3))) return false;
  if (/^(utf-?8|(us-)?ascii)$/i.test(charset)) return false;
  return !(/^iso-8859-1$/i.test(charset) && isUtf8(bytes));
}

function findHeader(lines: string[]): { position: number; delimiter: string } {
  for (const [position, line] of lines.slice(0, MAX_TITLE_LINES).entries()) {
    const delimiter = DELIMITERS.find((candidate) => {
      const columns = line.split(candidate, MAX_COLUMNS).map(columnNamed);
      return columns.includes('email') && columns.includes('role');
    });
    if (delimiter) return { position, delimiter };
  }
  throw unreadable('The file needs a header row with the columns email and role.');
}

function cellsOf(text: string, delimiter: string, rowsBefore: number): string[][] {
  try {
    return parse(text, { delimiter, record_delimiter: '\n', relax_column_count: true, trim: true });
  } catch (error) {
    if (!(error instanceof CsvError)) throw error;
    // The parser's own message quotes the cell, which may be a password.
    const row = rowsBefore + Number(error.records) + 1;
    throw unreadable(`Row ${row} has a quote that is misplaced or never closed.`);
  }
}

function isFilled(cell: string | undefined): boolean {
  return cell !== undefined && cell.trim() !== '';
}
