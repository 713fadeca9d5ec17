import { PDFArray, type PDFContext, PDFDict, PDFName, type PDFObject, PDFRef, PDFStream } from '@cantoo/pdf-lib';

/** The value under a key, with any reference followed. */
export function entry(dict: PDFObject | undefined, key: string): PDFObject | undefined {
  return dict instanceof PDFDict ? dict.lookup(PDFName.of(key)) : undefined;
}

export function catalogOf(context: PDFContext): PDFObject | undefined {
  return context.lookup(context.trailerInfo.Root);
}

/** The leaves of the page tree, in no particular order. Unlike pdf-lib's walk, this one needs no /Type and ends on a cycle. */
export function pagesOf(context: PDFContext): PDFDict[] {
  const pages = [];
  const nodes = new Set([entry(catalogOf(context), 'Pages')]);
  for (const node of nodes) {
    const kids = entry(node, 'Kids');
    if (kids instanceof PDFArray) for (const kid of kids.asArray()) nodes.add(context.lookup(kid));
    else if (node instanceof PDFDict) pages.push(node);
  }
  return pages;
}

/** What a page's content is made of, in order: references to streams, in a sound file. */
export function contentsOf(page: PDFDict): PDFObject[] {
  const contents = entry(page, 'Contents');
  if (contents instanceof PDFArray) return contents.asArray();
  const reference = page.get(PDFName.Contents);
  return reference instanceof PDFRef ? [reference] : [];
}

/** Every object and reference that the trailer leads to. */
export function reachable(context: PDFContext): Set<PDFObject | undefined> {
  const { Root, Info, ID } = context.trailerInfo;
  const objects = new Set([Root, Info, ID]);
  for (const object of objects) {
    if (object instanceof PDFRef) objects.add(context.lookup(object));
    else if (object instanceof PDFStream) objects.add(object.dict);
    else if (object instanceof PDFDict) for (const value of object.values()) objects.add(value);
    else if (object instanceof PDFArray) for (const value of object.asArray()) objects.add(value);
  }
  return objects;
}
