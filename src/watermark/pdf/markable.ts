import {
  PDFBool,
  type PDFContext,
  PDFInvalidObject,
  PDFName,
  PDFNumber,
  type PDFObject,
  PDFRef,
  PDFStream,
} from '@cantoo/pdf-lib';
import { Refused } from '../job.js';
import { catalogOf, contentsOf, entry, pagesOf, reachable } from './structure.js';

/** Refuses a PDF that rewriting would harm, or whose content a mark on its pages would not cover. */
export function assertMarkable(file: Buffer, context: PDFContext): void {
  if (context.trailerInfo.Encrypt) throw new Refused('encrypted');
  if (isDamaged(file, context)) throw new Refused('damaged');

  const catalog = catalogOf(context);
  const signatures = [...reachable(context)].filter(
    (object) => entry(object, 'ByteRange') && entry(object, 'Contents'),
  );
  // Usage rights have the form of a signature, but only unlock features of a viewer: nobody has signed the document.
  const usageRights = ['UR', 'UR3'].map((key) => entry(entry(catalog, 'Perms'), key));
  if (signatures.some((signature) => !usageRights.includes(signature))) throw new Refused('signed');
  if (entry(catalog, 'NeedsRendering') === PDFBool.True || entry(catalog, 'Collection')) {
    throw new Refused('dynamic_form');
  }
  if (signatures.length > 0) throw new Refused('usage_rights');
}

/** The parser forgives much, and would turn half a file into a sound-looking one. */
function isDamaged(file: Buffer, context: PDFContext): boolean {
  const pages = pagesOf(context);
  const count = entry(entry(catalogOf(context), 'Pages'), 'Count');
  return (
    file.lastIndexOf('%%EOF') < file.lastIndexOf('endobj') ||
    context.enumerateIndirectObjects().some(([, object]) => object instanceof PDFInvalidObject || isCutShort(object)) ||
    !(count instanceof PDFNumber && count.asNumber() === pages.length && pages.length > 0) ||
    pages.flatMap(contentsOf).some((part) => !(context.lookup(part) instanceof PDFStream))
  );
}

/** Where the parser could not find a stream's length in time, it guessed. The guess may miss only a line ending. */
function isCutShort(object: PDFObject): boolean {
  if (!(object instanceof PDFStream && object.dict.get(PDFName.Length) instanceof PDFRef)) return false;
  const length = entry(object.dict, 'Length');
  return length instanceof PDFNumber && length.asNumber() - object.getContentsSize() > '\r\n'.length;
}
