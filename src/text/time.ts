// The one parser of times. `Date.parse` will not do: it guesses at local time, and takes 31 February for 3 March.

const DATE = String.raw`(?<year>\d{4})-?(?<month>\d\d)-?(?<day>\d\d)`;
const CLOCK = String.raw`(?<hour>\d\d):?(?<minute>\d\d)(?::?(?<second>\d\d)(?:[.,](?<fraction>\d+))?)?`;
// In a query, an unescaped + arrives as a space.
const OFFSET = String.raw`(?: ?(?:GMT|UTC)?(?<sign>[+-])| {1,2})(?<hours>\d\d)(?::?(?<minutes>\d\d))?`;
// After an offset, Go adds " CET", Java "[Europe/Berlin]" and JavaScript " (Central European Time)".
const ZONE_NAME = String.raw`(?: [a-z]{3,5}| [+-]\d{2,4}|\[[\w/+:-]+\]| \([\w ]+\))?`;
const ZONE = `(?: ?(?:Z|UTC|GMT)|${OFFSET})${ZONE_NAME}`;
const WEEKDAY = '(?:(?:mon|tue|wed|thu|fri|sat|sun),? )?';

const INSTANTS = [
  // ISO 8601 and RFC 3339: 2040-01-31T12:00:00+01:00
  `${DATE}[T ]${CLOCK}${ZONE}`,
  // Mail and HTTP: Tue, 31 Jan 2040 12:00:00 GMT
  String.raw`${WEEKDAY}(?<day>\d\d?) (?<month>[a-z]{3}) (?<year>\d{4}) ${CLOCK}${ZONE}`,
  // A JavaScript date put into a form: Tue Jan 31 2040 12:00:00 GMT+0100
  String.raw`${WEEKDAY}(?<month>[a-z]{3}) (?<day>\d\d) (?<year>\d{4}) ${CLOCK}${ZONE}`,
].map((pattern) => new RegExp(`^${pattern}$`, 'i'));

const MONTHS = ['jan', 'feb', 'mar', 'apr', 'may', 'jun', 'jul', 'aug', 'sep', 'oct', 'nov', 'dec'];

export const DAY_MS = 86_400_000;

type Fields = Partial<Record<string, string>>;

/** A moment, to the millisecond. Undefined without an offset, since a local time would be a guess. */
export function parseInstant(text: string): Date | undefined {
  const fields = INSTANTS.map((pattern) => pattern.exec(text.trim())?.groups).find(Boolean);
  const asIfUtc = fields && calendarTime(fields);
  if (!asIfUtc) return undefined;

  const { sign, hours = '0', minutes = '0' } = fields;
  if (Number(hours) > 23 || Number(minutes) > 59) return undefined;
  const offsetMs = (Number(hours) * 60 + Number(minutes)) * 60_000;
  return new Date(asIfUtc.getTime() + (sign === '-' ? offsetMs : -offsetMs));
}

/** What a filter means by a date or a time: that whole day in UTC, or that millisecond. `end` is not part of it. */
export function parsePeriod(text: string): { start: Date; end: Date } | undefined {
  const day = new RegExp(`^${DATE}$`).exec(text.trim())?.groups;
  const start = day ? calendarTime(day) : parseInstant(text);
  return start && { start, end: new Date(start.getTime() + (day ? DAY_MS : 1)) };
}

function calendarTime(fields: Fields): Date | undefined {
  const { year, month = '', day = '', hour = '00', minute = '00', second = '00', fraction = '' } = fields;
  const monthNumber = /^\d/.test(month) ? month : String(MONTHS.indexOf(month.toLowerCase()) + 1);
  const date = `${year}-${monthNumber.padStart(2, '0')}-${day.padStart(2, '0')}`;
  const written = `${date}T${hour}:${minute}:${second}.${fraction.padEnd(3, '0').slice(0, 3)}Z`;
  const time = new Date(written);
  // A day or an hour that does not exist comes back as another, or as null.
  return time.toJSON() === written ? time : undefined;
}

/** The later of two times, where null is no time at all. */
export function later<Time extends Date | null>(a: Time, b: Date | null): Time | Date {
  return b && (!a || b > a) ? b : a;
}
