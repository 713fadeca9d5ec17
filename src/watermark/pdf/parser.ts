// pdf-lib's parser, less two habits that would change a document on its way through.
import { type PDFContext, type PDFDict, PDFName, PDFNumber, PDFObjectParser, PDFParser, PDFRef } from '@cantoo/pdf-lib';
import { pdfStart } from '../file-type.js';

type Position = Parameters<PDFObjectParser['findEndOfStreamFallback']>[0];

const END_OF_STREAM = /^[\0\s]*endstream/;
const INTEGER_OBJECT = /(\d+)\s+(\d+)\s+obj\s*(\d+)\s*$/;
const NEARBY_BYTES = 64;

export function parse(file: Buffer): Promise<PDFContext> {
  return new MeasuringParser(file.subarray(pdfStart(file))).parseDocument();
}

/**
 * When a stream's length is an object of its own, pdf-lib ignores it and counts the words `stream` and `endstream`.
 * Text that holds either word is then cut short or runs on. This parser looks the length up.
 */
class MeasuringParser extends PDFParser {
  #integers: Map<PDFRef, number[]> | undefined;
  #latestDict: PDFDict | undefined;

  constructor(private readonly file: Buffer) {
    super(file);
  }

  protected override parseDict(reference?: PDFRef): PDFDict {
    this.#latestDict = super.parseDict(reference);
    return this.#latestDict;
  }

  protected override findEndOfStreamFallback(position: Position): number {
    const start = this.bytes.offset();
    for (const length of this.#statedLengths()) {
      const end = start + length;
      const keyword = END_OF_STREAM.exec(this.file.toString('latin1', end, end + NEARBY_BYTES));
      if (!keyword) continue;
      this.bytes.moveTo(end + keyword[0].length);
      return end;
    }
    return super.findEndOfStreamFallback(position);
  }

  /** There may be several, since each revision of a file can define an object anew. */
  #statedLengths(): number[] {
    const reference = this.#latestDict?.get(PDFName.Length);
    if (!(reference instanceof PDFRef)) return [];
    this.#integers ??= integerObjects(this.file);
    const parsed = this.context.lookup(reference);
    const unpacked = parsed instanceof PDFNumber && parsed.asNumber() >= 0 ? [parsed.asNumber()] : [];
    return [...(this.#integers.get(reference) ?? []), ...unpacked];
  }
}

/** Found ahead of the parser, because a length usually follows its stream. */
function integerObjects(file: Buffer): Map<PDFRef, number[]> {
  const integers = new Map<PDFRef, number[]>();
  for (let at = file.indexOf('endobj'); at !== -1; at = file.indexOf('endobj', at + 1)) {
    const [, number, generation, value] = INTEGER_OBJECT.exec(file.toString('latin1', at - NEARBY_BYTES, at)) ?? [];
    if (value === undefined) continue;
    const reference = PDFRef.of(Number(number), Number(generation));
    const values = integers.get(reference) ?? [];
    values.push(Number(value));
    integers.set(reference, values);
  }
  return integers;
}

// pdf-lib undoes a name's escapes twice, so that the choice "Box #12" of a form would come back as "Box \x12".
// The prototype is changed because object streams get a parser that cannot be replaced. Only workers load this module.
Object.assign(PDFObjectParser.prototype, {
  parseName(this: { bytes: PDFObjectParser['bytes'] }): PDFName {
    this.bytes.assertNext('/'.charCodeAt(0));
    let name = '';
    while (!this.bytes.done() && !'\0\t\n\f\r ()<>[]{}/%'.includes(String.fromCharCode(this.bytes.peek()))) {
      name += String.fromCharCode(this.bytes.next());
    }
    // `of` undoes them once, but knows only capital digits.
    return PDFName.of(name.replace(/#[0-9a-f]{2}/gi, (escaped) => escaped.toUpperCase()));
  },
});
