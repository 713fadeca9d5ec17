// The mark is a marked-content point, `/M<code> MP`, at the start of each page's content. It draws nothing and is no
// text, and programs that move pages about copy content as it is.
import {
  decodePDFRawStream,
  type PDFContext,
  type PDFDict,
  PDFName,
  type PDFObject,
  PDFRawStream,
  PDFRef,
  PDFStreamWriter,
  PDFWriter,
} from '@cantoo/pdf-lib';
import { CODE_BYTES } from '../code.js';
import { MAX_CANDIDATES, type MarkJob, type ReadJob, Refused } from '../job.js';
import { assertMarkable } from './markable.js';
import { parse } from './parser.js';
import { contentsOf, entry, pagesOf, reachable } from './structure.js';

const MARK = new RegExp(`/M([0-9a-f]{${2 * CODE_BYTES}})\\s+MP`, 'g');
/** Only the start of a stream is inflated, which is quick and leaves most bombs unopened. */
const SCANNED_BYTES = 1024;
const NEVER_YIELD = Number.POSITIVE_INFINITY;

export async function mark({ file, code }: MarkJob): Promise<Buffer> {
  const context = await parse(file);
  assertMarkable(file, context);
  const compact = context.enumerateIndirectObjects().some(([, object]) => streamEntry(object, 'Type') === '/ObjStm');
  dropUnused(context);

  const pages = pagesOf(context);
  const point = context.register(context.flateStream(`/M${code.toString('hex')} MP\n`));
  for (const page of pages) page.set(PDFName.Contents, context.obj([point, ...contentsOf(page)]));

  // Written anew: an incremental update could be cut off again, leaving the original.
  const written = await (compact ? PDFStreamWriter : PDFWriter).forContext(context, NEVER_YIELD).serializeToBuffer();
  const output = Buffer.from(written.buffer, written.byteOffset, written.length);

  const check = await parse(output);
  const markedPages = pagesOf(check).filter((page) => codesIn(firstContent(page))[0]?.equals(code));
  if (markedPages.length !== pages.length || !allCodes(check)[0]?.equals(code)) throw new Refused('damaged');
  return output;
}

export async function read({ file }: ReadJob): Promise<Buffer[]> {
  const context = await parse(file);
  if (context.trailerInfo.Encrypt) throw new Refused('encrypted');
  return allCodes(context);
}

/** Old revisions, cross-reference streams and linearization hints would all be wrong in the new file. */
function dropUnused(context: PDFContext): void {
  const used = reachable(context);
  for (const [reference] of context.enumerateIndirectObjects()) if (!used.has(reference)) context.delete(reference);
  // A reference to a missing object means null, and must not come to mean one of the new objects.
  for (const object of used) {
    if (object instanceof PDFRef)
      context.largestObjectNumber = Math.max(context.largestObjectNumber, object.objectNumber);
  }
}

/** Looks in every stream that can hold page content, since a page may have become a form on another page. */
function allCodes(context: PDFContext): Buffer[] {
  const others = context
    .enumerateIndirectObjects()
    .map(([, object]) => object)
    .filter((object) => ['/Form', undefined].includes(streamEntry(object, 'Subtype')));
  // The starts of pages go first, so that decoys elsewhere cannot crowd the mark out.
  const streams = new Set([...pagesOf(context).map(firstContent), ...others]);
  const distinct = new Map([...streams].flatMap(codesIn).map((code) => [code.toString('hex'), code]));
  return [...distinct.values()].slice(0, MAX_CANDIDATES);
}

function codesIn(stream: PDFObject | undefined): Buffer[] {
  if (!(stream instanceof PDFRawStream)) return [];
  try {
    const start = Buffer.from(decodePDFRawStream(stream).getBytes(SCANNED_BYTES)).toString('latin1');
    return [...start.matchAll(MARK)].map(([, hex]) => Buffer.from(hex as string, 'hex'));
  } catch {
    // One stream that cannot be decoded must not hide the marks in the others.
    return [];
  }
}

function firstContent(page: PDFDict): PDFObject | undefined {
  return page.context.lookup(contentsOf(page)[0]);
}

function streamEntry(object: PDFObject, key: string): string | undefined {
  return object instanceof PDFRawStream ? entry(object.dict, key)?.toString() : undefined;
}
