import { type ParsedUrlQuery, parse } from 'node:querystring';
import { decodeText, percentDecoded } from '../../text/decode.js';

/** Node's parser, kept from turning `B%FCro` into U+FFFD and from dropping what follows the thousandth parameter. */
export function parseQuery(query: string | null): ParsedUrlQuery {
  decodeText(percentDecoded(query ?? ''), 'The query string', 'utf-8');
  return parse(query ?? '', '&', '=', { maxKeys: 0 });
}
