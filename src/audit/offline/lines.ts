import { markedEncoding } from '../../text/mark.js';
import { unproven } from './proven-entry.js';

const MAX_LINE_BYTES = 64 * 2 ** 20;
const [CR, LF] = [0x0d, 0x0a];

/** Lines as bytes, a batch at a time. No leaf holds a CR or a byte-order mark, so those an editor added are dropped. */
export async function* linesOf(file: AsyncIterable<Buffer>): AsyncGenerator<Buffer[]> {
  let unfinished: Buffer[] = [];
  let unfinishedBytes = 0;
  for await (const given of file) {
    const piece = unfinished.length === 0 ? withoutMark(given) : given;
    unfinished.push(piece);
    unfinishedBytes += piece.length;
    if (piece.includes(LF)) {
      const { lines, rest } = split(Buffer.concat(unfinished));
      unfinished = [rest];
      unfinishedBytes = rest.length;
      yield lines;
    }
    if (unfinishedBytes > MAX_LINE_BYTES) throw unproven('The file has a line far longer than any entry.');
  }
  if (unfinishedBytes > 0) yield [Buffer.concat(unfinished)];
}

function split(text: Buffer): { lines: Buffer[]; rest: Buffer } {
  const lines: Buffer[] = [];
  let start = 0;
  for (let end = text.indexOf(LF); end >= 0; end = text.indexOf(LF, start)) {
    const endsWithCr = end > start && text[end - 1] === CR;
    lines.push(text.subarray(start, endsWithCr ? end - 1 : end));
    start = end + 1;
  }
  return { lines, rest: text.subarray(start) };
}

function withoutMark(first: Buffer): Buffer {
  if (markedEncoding(first) !== 'utf-8')
    throw unproven('The file was saved as UTF-16. Save it unchanged, with curl -o.');
  return first.subarray(first.toString('hex', 0, 3) === 'efbbbf' ? 3 : 0);
}
