import { isUtf8 } from 'node:buffer';
import { CsvError, type Info, parse } from 'csv-parse/sync';
import iconv from 'iconv-lite';
import { VaultError } from '../errors.js';
import { markedEncoding } from '../text/decode.js';

// Reads a list of users as spreadsheets and editors save it.

export const MAX_IMPORT_BYTES = 2 ** 20;
export const MAX_IMPORT_ROWS = 1000;

const HEADINGS = {
  email: /^e?mail(address)?$/,
  role: /^role$/,
  departments: /^departments?$/,
  password: /^password$/,
  quotaBytes: /^quota(bytes)?$/,
};
const DELIMITERS = [',', ';', '\t', '|'];
const MAX_TITLE_LINES = 20;

type Column = keyof typeof HEADINGS;

/** `row` counts from the top of the file, as a spreadsheet does. */
export type ImportRow = Record<Column, string> & { row: number; hasExtraCells: boolean };

export function readImportFile(bytes: Buffer): ImportRow[] {
  const lines = decode(bytes).split(/\r\n?|\n/);
  const { position, delimiter } = findHeader(lines);
  const [headings = [], ...records] = cellsOf(lines.slice(position).join('\n'), delimiter, position);
  const columns = columnsFrom(headings);

  const rows = records.flatMap((cells, n) => {
    if (cells.every((cell) => cell.trim() === '')) return [];
    const cell = (column: Column) => cells[columns.indexOf(column)] ?? '';
    return {
      row: position + n + 2,
      email: cell('email').trim(),
      role: cell('role').trim(),
      departments: cell('departments').trim(),
      password: cell('password'),
      quotaBytes: cell('quotaBytes').trim(),
      hasExtraCells: cells.some((text, place) => !columns[place] && text.trim() !== ''),
    };
  });
  if (rows.length === 0) throw unreadable('The file has a header but no users.');
  if (rows.length > MAX_IMPORT_ROWS) throw unreadable(`A file may hold ${MAX_IMPORT_ROWS} users. Split it.`);
  return rows;
}

function decode(bytes: Buffer): string {
  if (['504b0304', 'd0cf11e0'].includes(bytes.toString('hex', 0, 4))) {
    throw unreadable('This is a workbook or an archive. Save the sheet as CSV.');
  }
  // A header is ASCII, so in UTF-16 without a mark one of its first two bytes is zero.
  const encoding = bytes[1] === 0 ? 'utf-16le' : bytes[0] === 0 ? 'utf-16be' : markedEncoding(bytes);
  // Node's own decoder takes Windows-1252 for Latin-1, which has no € or Š.
  const text = iconv.decode(bytes, encoding === 'utf-8' && isSingleByte(bytes) ? 'windows-1252' : encoding);
  if (/[^\P{Cc}\t\r\n]|\ufffd/u.test(text) || !text.isWellFormed()) {
    throw unreadable('This is not text in UTF-8, UTF-16 or Windows-1252. Save it as "CSV UTF-8".');
  }
  return text;
}

/** UTF-8 with a stray byte is not: read that way, every accent in it would be garbled without a word. */
function isSingleByte(bytes: Buffer): boolean {
  return !isUtf8(bytes) && !/[^\p{ASCII}\ufffd]/u.test(bytes.toString());
}

function findHeader(lines: string[]): { position: number; delimiter: string } {
  for (const [position, line] of lines.slice(0, MAX_TITLE_LINES).entries()) {
    const delimiter = DELIMITERS.find((candidate) => {
      const columns = line.split(candidate).map(columnNamed);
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
    const row = rowsBefore + (error as unknown as Info).records + 1;
    throw unreadable(`Row ${row} has a quote that is misplaced or never closed.`);
  }
}

/** An unknown column is refused, since passing over a misspelt one would lose what it says. */
function columnsFrom(headings: string[]): (Column | undefined)[] {
  return headings.map((heading, place) => {
    const column = columnNamed(heading);
    if (!column && heading.trim() !== '') {
      throw unreadable(`Column ${place + 1} is none of ${Object.keys(HEADINGS).join(', ')}. Rename or remove it.`);
    }
    if (column && headings.slice(0, place).map(columnNamed).includes(column)) {
      throw unreadable(`The column ${column} appears twice.`);
    }
    return column;
  });
}

function columnNamed(heading: string): Column | undefined {
  const word = heading.toLowerCase().replace(/[\s"_()-]/g, '');
  return (Object.keys(HEADINGS) as Column[]).find((column) => HEADINGS[column].test(word));
}

function unreadable(problem: string): VaultError {
  return new VaultError('invalid_import', problem);
}
