import { STATUS_CODES } from 'node:http';
import { DAV, dav, type Element, escapeXml } from './xml.js';

/** A property's name, as `{namespace}name`. */
export function nameOf({ namespaceURI, localName }: Element): string {
  return `{${namespaceURI ?? ''}}${localName}`;
}

export function davName(name: string): string {
  return `{${DAV}}${name}`;
}

/** The property's element with nothing in it. */
export function emptyElement(name: string): string {
  const end = name.lastIndexOf('}');
  return `<${name.slice(end + 1)} xmlns="${escapeXml(name.slice(1, end))}"/>`;
}

/** Nothing where there are no `elements`. */
export function propstat(status: number, elements: string[]): string {
  if (elements.length === 0) return '';
  return dav('propstat', dav('prop', elements.join('')) + dav('status', `HTTP/1.1 ${status} ${STATUS_CODES[status]}`));
}

export function response(href: string, propstats: string): string {
  return dav('response', dav('href', href) + (propstats || dav('status', 'HTTP/1.1 200 OK')));
}
