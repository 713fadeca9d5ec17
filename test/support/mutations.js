import fc from 'fast-check';

const TROUBLE = [
  '',
  '\0',
  '\n',
  '\r\n',
  '"',
  '\\',
  '--',
  ';',
  '=',
  ',',
  '-',
  '0',
  '-1',
  '1e999',
  '%',
  ' ',
  '{',
  '[',
  'é',
];

/** A valid text with up to three stretches replaced. It gets deeper into a parser than noise does. */
export function mutationsOf(text) {
  const insertion = fc.oneof(fc.constantFrom(...TROUBLE), fc.string({ maxLength: 8 }));
  const edit = fc.tuple(fc.noBias(fc.nat(text.length)), fc.oneof(fc.nat(2), fc.nat(40)), insertion);
  const apply = (so, [at, removed, inserted]) => so.slice(0, at) + inserted + so.slice(at + removed);
  return fc.array(edit, { minLength: 1, maxLength: 3 }).map((edits) => edits.reduce(apply, text));
}
