// Headers of the form `value; name=value; name="value"`, as clients really write them. The libraries for these either
// give up on a stray quote or semicolon, or pass over what they cannot read.
//
// A header is held with one character for each byte. So `\s` and `trim` are of no use: they take 0xA0, the second
// byte of "à", for a space.

export type HeaderParameters = Map<string, string>;

const NAME = /^[ \t;]*([\w*.-]+)[ \t]*=[ \t]*/;
const NOTHING_MORE = /^[ \t;]*$/;
/** Many clients do not escape quotes, so only a quote before the end or before the next parameter closes a value. */
const QUOTED = /^"((?:\\.|[^\\])*?)"(?=[ \t;]*$|[ \t]*;[ \t;]*[\w*.-]+[ \t]*=)/s;
const UNQUOTED = /^([^";]*)(?=;|$)/;
const LOST_SEMICOLON = /(?<!\\)"[ \t,]*[\w*.-]+="/;

/** What stands before the parameters, in lower case. */
export function mainValue(header: string): string {
  return withoutSpaces(header.split(';', 1)[0] ?? '').toLowerCase();
}

/** By their names in lower case. Undefined if any part of the header cannot be read, or a name comes twice. */
export function parametersOf(header: string): HeaderParameters | undefined {
  const parameters: HeaderParameters = new Map();
  let rest = header.replace(/^[^;]*/, '');
  while (!NOTHING_MORE.test(rest)) {
    const [opening, name] = NAME.exec(rest) ?? [];
    if (!opening || !name || parameters.has(name.toLowerCase())) return undefined;
    rest = rest.slice(opening.length);

    const isQuoted = rest.startsWith('"');
    const [written, value] = (isQuoted ? QUOTED : UNQUOTED).exec(rest) ?? [];
    if (written === undefined || value === undefined || LOST_SEMICOLON.test(value)) return undefined;
    // Any other backslash stays, since it is part of a Windows path.
    parameters.set(name.toLowerCase(), isQuoted ? value.replace(/\\(["\\])/g, '$1') : withoutSpaces(value));
    rest = rest.slice(written.length);
  }
  return parameters;
}

export function withoutSpaces(text: string): string {
  return text.replace(/^[ \t]+|(?<![ \t])[ \t]+$/g, '');
}
