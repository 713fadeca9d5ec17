import { DOMParser, type Element, onWarningStopParsing, XMLSerializer } from '@xmldom/xmldom';
import type { Request, Response } from 'express';
import { VaultError } from '../../errors.js';
import { decodeText } from '../../text/decode.js';
import { declaredCharset, readBytes } from '../request/body.js';

export type { Element };

export const DAV = 'DAV:';
export const XML_TYPE = 'application/xml; charset=utf-8';
export const PROLOGUE = '<?xml version="1.0" encoding="utf-8"?>\n';

const MAX_XML_BYTES = 64 * 1024;
const MAX_XML_DEPTH = 32;
const NOT_IN_XML = /[^\t\n\r\x20-\ud7ff\ue000-\ufffd\u{10000}-\u{10ffff}]/gu;

const STRICT_XML_1_0 = {
  onError: onWarningStopParsing,
  normalizeLineEndings: (text: string) => text.replace(/\r\n?/g, '\n'),
};

/** The request's root element, which must be `name`. Undefined for a request without a body. */
export async function readXml(req: Request, res: Response, name: string): Promise<Element | undefined> {
  const charset = declaredCharset(req);
  const body = await readBytes(req, res, MAX_XML_BYTES);
  return body.length > 0 ? parseXml(decodeText(body, 'The body', charset), name) : undefined;
}

export function parseXml(text: string, name: string): Element {
  // The parser expands no entities in any case. WebDAV has no use for a DTD, so the sender is told.
  if (/<!(DOCTYPE|ENTITY)/i.test(text)) throw badXml('The body may not have a DOCTYPE.');
  let root: Element | null;
  try {
    root = new DOMParser(STRICT_XML_1_0).parseFromString(text, 'application/xml').documentElement;
  } catch {
    // The parser's own message quotes the input.
    throw badXml('The body is not well-formed XML.');
  }
  if (!root || !isDav(root, name)) throw badXml(`The body must be a ${name} element of the namespace DAV:.`);

  let level = [root];
  for (let depth = 1; level.length > 0; depth++) {
    if (depth > MAX_XML_DEPTH) throw badXml(`The body's elements may be nested at most ${MAX_XML_DEPTH} deep.`);
    level = level.flatMap(childrenOf);
  }
  // What is stored goes into other people's listings, where one such character would spoil the whole answer.
  if (serialise(root).search(NOT_IN_XML) >= 0) throw badXml('The body holds a character that XML does not allow.');
  return root;
}

export function badXml(problem: string): VaultError {
  return new VaultError('invalid_request', problem);
}

export function childrenOf(parent: Element): Element[] {
  return [...parent.childNodes].filter((node): node is Element => node.nodeType === node.ELEMENT_NODE);
}

export function isDav(element: Element, name: string): boolean {
  return element.namespaceURI === DAV && element.localName === name;
}

export function davChild(parent: Element | undefined, name: string): Element | undefined {
  return parent && childrenOf(parent).find((child) => isDav(child, name));
}

/** With the declarations of all namespaces that it uses, so that it can stand anywhere. */
export function serialise(element: Element): string {
  return new XMLSerializer().serializeToString(element);
}

export function escapeXml(text: string): string {
  return text.replace(NOT_IN_XML, '\ufffd').replace(/[&<>"\t\n\r]/g, (character) => `&#${character.charCodeAt(0)};`);
}

/** An element of the namespace DAV:, which every answer binds to `D`. `content` is XML. */
export function dav(name: string, content = ''): string {
  return content === '' ? `<D:${name}/>` : `<D:${name}>${content}</D:${name}>`;
}

export function sendXml(res: Response, status: number, root: string, content: string): void {
  const text = `${PROLOGUE}<D:${root} xmlns:D="DAV:">${content}</D:${root}>\n`;
  res.writeHead(status, { 'Content-Type': XML_TYPE, 'Content-Length': Buffer.byteLength(text) }).end(text);
}
