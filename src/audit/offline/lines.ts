import { markedEncoding } from '../../text/decode.js';
import { unproven } from './proven-entry.js';

const MAX_LINE_BYTES = 64 * 2 ** 20;
const [CR, LF] = [0x0d, 0x0a];

/** Lines as bytes, a batch at a time. No leaf holds a CR or a byte-order mark, so those an editor added are dropped. */
export async function* linesOf(file: AsyncIterable<Buffer>): AsyncGenerator<Buffer[]> {
  let rest: Buffer | undefined;
  for await (const piece of file) {
    rest = rest ? Buffer.concat([rest, piece]) : withoutMark(piece);
    const lines: Buffer[] = [];
    let start = 0;
    for (let end = rest.indexOf(LF); end >= 0; start = end + 1, end = rest.indexOf(LF, start)) {
      lines.push(rest.subarray(start, end > start && rest[end - 1] === CR ? end - 1 : end));
    }
    rest = rest.subarray(start);
    if (rest.length > MAX_LINE_BYTES) throw unproven('The file has a line far longer than any entry.');
    if (lines.length > 0) yield lines;
  }
  if (rest?.length) yield [rest];
}

function withoutMark(first: Buffer): Buffer {
  if (markedEncoding(first) !== 'utf-8')
    throw unproven('The file was saved as UTF-16. Save it unchanged, with curl -o.');
  return first.subarray(first.toString('hex', 0, 3) === 'efbbbf' ? 3 : 0);
}
