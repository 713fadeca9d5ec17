import fc from 'fast-check';
import iconv from 'iconv-lite';
import { describe, expect, it } from 'vitest';
import { parseAddress } from '../../src/text/address.js';
import { decodeHeader, decodeSaved, decodeText, UnreadableText } from '../../src/text/decode.js';
import { emailKey, parseEmail, spellingsOf } from '../../src/text/email.js';
import { parseInstant, parsePeriod } from '../../src/text/time.js';
import { mutationsOf } from '../support/mutations.js';

describe('bytes', () => {
  it.each([
    ['utf-8', undefined, 'Büro 名'],
    ['utf-16', undefined, 'Büro 名'],
    ['utf-16be', 'UTF-16BE', 'Büro 名'],
    ['windows-1252', 'ISO-8859-1', 'Büro €'],
    ['shift_jis', 'Shift_JIS', '契約書'],
  ])('in %s, declared as %s, become their text', (encoding, declared, text) => {
    expect(decodeText(iconv.encode(text, encoding), 'It', declared)).toBe(text);
  });

  it.each([
    ['42fc726f', undefined, /It is not valid UTF-8\. It looks like Latin-1/],
    ['c3bcfc', undefined, /It is not valid UTF-8\. Use/],
    ['fffe410042', undefined, /not valid UTF-16LE/],
    ['fffe00d8', undefined, /not valid UTF-16LE/],
    ['82', 'shift_jis', /not valid SHIFT_JIS/],
    ['41', 'base64', /charset that is not known/],
    ['41', 'constructor', /charset that is not known/],
  ])('%s, declared as %s, are refused with the cause', (hex, declared, cause) => {
    expect(() => decodeText(Buffer.from(hex, 'hex'), 'It', declared)).toThrow(cause);
  });

  it('never turn into a U+FFFD that was not sent', () => {
    const readers = [(bytes) => decodeText(bytes, 'It'), (bytes) => decodeSaved(bytes, 'It'), decodeHeader];
    const withoutOne = fc
      .uint8Array({ maxLength: 12 })
      .filter((bytes) => !bytes.includes(0xfd) && !bytes.includes(0xbd));
    const check = (read, bytes) => {
      let text;
      try {
        text = read(bytes);
      } catch (error) {
        expect(error).toBeInstanceOf(UnreadableText);
        return;
      }
      expect(text).not.toContain('\ufffd');
    };
    fc.assert(fc.property(fc.constantFrom(...readers), withoutOne, check), { numRuns: 3000 });
  });
});

describe('an email', () => {
  it.each([
    'jo@example.org',
    ' JO@Example.ORG ',
    '<jo@example.org>',
    'jo@example.org;',
    'jo@example.org,',
    'jo@example.org.',
    'Jo Ash <jo@example.org>; ',
    '"Ash, Jo" <jo@example.org>',
    "'jo@example.org'",
    'jo@example.org <mailto:jo@example.org>',
    'mailto:jo@example.org',
    '\u202ajo@example.org\u202c',
    'jo@ｅxample.org',
  ])('written as %j is jo@example.org', (typed) => expect(parseEmail(typed)).toBe('jo@example.org'));

  it.each(["o'hara+x@example.org", 'admin@localhost', 'jö@bücher.example', 'a@[127.0.0.1]', 'a@10.1'])(
    '%s stays as it is',
    (typed) => expect(parseEmail(typed)).toBe(typed),
  );

  it.each([
    'jo',
    'a@example.org; b@example.org',
    'a@example.org <b@example.org>',
    '<a@example.org',
    'a@example,org',
    'a@example..org',
    'j\ufffd@example.org',
    `${'a'.repeat(250)}@example.org`,
  ])('%j is none', (typed) => expect(parseEmail(typed)).toBeUndefined());

  it('is the same with its domain in Unicode and in Punycode', () => {
    const pair = ['jo@bücher.example', 'jo@xn--bcher-kva.example'];
    expect(spellingsOf(pair[0])).toEqual(pair);
    expect(spellingsOf(pair[1])).toEqual(pair.toReversed());
    expect(emailKey('Jo <JO@BU\u0308CHER.example>')).toBe(emailKey(pair[1]));
  });

  it('that was parsed is found again by what was typed', () => {
    const check = (typed) => {
      const address = parseEmail(typed);
      if (address === undefined) return;
      expect(spellingsOf(typed)).toContain(address);
      expect(spellingsOf(address)[0]).toBe(address);
    };
    fc.assert(fc.property(mutationsOf('Jo <jo@bücher.example>;'), check), { numRuns: 2000 });
  });
});

describe('a time', () => {
  it.each([
    '2040-01-31T11:00:00Z',
    '2040-01-31T11:00Z',
    '2040-01-31t11:00:00z',
    '2040-01-31T12:00:00+0100',
    '2040-01-31T12:00:00+01',
    '2040-01-31T12:00:00 01:00',
    '2040-01-31T05:30:00-05:30',
    '2040-01-31 12:00:00+01:00',
    '2040-01-31 12:00:00 +0100',
    '2040-01-31 11:00:00 UTC',
    '2040-01-31 12:00:00 +0100 CET',
    '2040-01-31T12:00:00,000000000+01:00',
    '2040-01-31T12:00+01:00[Europe/Berlin]',
    '20400131T110000Z',
    'Tue, 31 Jan 2040 11:00:00 GMT',
    'Tue Jan 31 2040 12:00:00 GMT+0100 (Central European Standard Time)',
  ])('written as %s is 11:00 UTC', (text) => {
    expect(parseInstant(text)).toEqual(new Date(Date.UTC(2040, 0, 31, 11)));
  });

  it.each([
    '2040-01-31',
    '2040-01-31T12:00:00',
    '2040-01-31 12:00:00 CET',
    '2040-02-31T12:00:00Z',
    '2040-01-31T24:30:00Z',
    '2040-01-31T12:00:00+25:00',
    '31 Foo 2040 11:00:00 GMT',
    '01/02/2040 12:00Z',
    '2211620400',
  ])('%s is refused, not guessed at', (text) => expect(parseInstant(text)).toBeUndefined());

  it('comes back from any offset', () => {
    const times = fc.date({ min: new Date('1971-01-01'), max: new Date('9998-01-01'), noInvalidDate: true });
    const check = (time, minutes, colon) => {
      const local = new Date(time.getTime() + minutes * 60_000).toISOString().slice(0, -1);
      const offset = new Date(Math.abs(minutes) * 60_000).toISOString().slice(11, 16).replace(':', colon);
      expect(parseInstant(`${local}${minutes < 0 ? '-' : '+'}${offset}`)).toEqual(time);
    };
    fc.assert(fc.property(times, fc.integer({ min: -840, max: 840 }), fc.constantFrom(':', ''), check));
  });

  it('given as a date is, for a filter, that whole day', () => {
    expect(parsePeriod('2040-01-31')).toEqual({ start: new Date('2040-01-31'), end: new Date('2040-02-01') });
    expect(parsePeriod('2040-02-30')).toBeUndefined();
  });
});

it.each([
  ['203.0.113.7', '203.0.113.7'],
  ['203.0.113.7:51008', '203.0.113.7'],
  ['::ffff:203.0.113.7', '203.0.113.7'],
  ['[::FFFF:cb00:7107]:80', '203.0.113.7'],
  ['"[2001:db8::7]:51008"', '2001:db8::7'],
  ['2001:0DB8:0:0:0:0:0:7', '2001:db8::7'],
  ['fe80::1%eth0', 'fe80::1'],
  ['unknown', undefined],
  ['203.0.113.777', undefined],
  ['=1+1', undefined],
])('the address %s is %s', (written, address) => expect(parseAddress(written)).toBe(address));
