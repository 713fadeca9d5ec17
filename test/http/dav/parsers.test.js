import fc from 'fast-check';
import { expect, it } from 'vitest';
import { namesIn } from '../../../src/http/dav/addresses.js';
import { parseIf } from '../../../src/http/dav/if-header.js';
import { childrenOf, escapeXml, parseXml } from '../../../src/http/dav/xml.js';
import { nameProblem } from '../../../src/tree/names.js';

const madeOf = (...pieces) => fc.array(fc.constantFrom(...pieces), { maxLength: 14 }).map((all) => all.join(''));

function acceptsOrRefuses(parse) {
  try {
    parse();
  } catch (error) {
    expect(error.code).toBe('invalid_request');
  }
}

it('an If header is read back as it was written', () => {
  const word = fc.stringMatching(/^[a-z0-9:/%()[\]]{1,12}$/);
  const condition = fc.oneof(
    fc.record({ isNegated: fc.boolean(), kind: fc.constant('token'), value: word }),
    fc.record({ isNegated: fc.boolean(), kind: fc.constant('etag'), value: word.map((tag) => `W/"${tag}"`) }),
  );
  const lists = fc.array(fc.record({ address: word, conditions: fc.array(condition, { minLength: 1 }) }), {
    minLength: 1,
  });
  const written = ({ isNegated, kind, value }) =>
    (isNegated ? 'Not ' : '') + (kind === 'token' ? `<${value}>` : `[${value}]`);
  fc.assert(
    fc.property(lists, (all) => {
      const header = all
        .map(({ address, conditions }) => `<${address}> (${conditions.map(written).join(' ')})`)
        .join(' ');
      expect(parseIf(header)).toEqual(all);
    }),
  );
});

it('any other If header or body is read or refused, and breaks nothing', () => {
  const headers = madeOf('(', ')', '<a>', '<', '>', '["e"]', '[', '"', 'Not', ' ');
  fc.assert(fc.property(headers, (header) => acceptsOrRefuses(() => parseIf(header))));
  const bodies = madeOf(
    '<a>',
    '</a>',
    '<x:b/>',
    '<c xmlns:x=""/>',
    '&amp;',
    '&x;',
    '&#0;',
    '<![CDATA[',
    ']]>',
    '<!--',
    '<?',
    '"',
    '<',
  );
  fc.assert(
    fc.property(bodies, (body) => acceptsOrRefuses(() => parseXml(`<prop xmlns="DAV:">${body}</prop>`, 'prop'))),
  );
});

it('every good name survives its address and a listing', () => {
  const names = fc.string({ unit: 'grapheme', minLength: 1 }).filter((name) => !nameProblem(name));
  fc.assert(
    fc.property(names, (name) => {
      expect(namesIn(`/${encodeURIComponent(name)}/`)).toEqual([name]);
      const [element] = childrenOf(parseXml(`<prop xmlns="DAV:"><a>${escapeXml(name)}</a></prop>`, 'prop'));
      expect(element.textContent).toBe(name);
    }),
    { examples: [['\ufeffa'], ['a\u2028b'], ['%41+#?']] },
  );
});
