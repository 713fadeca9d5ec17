// A date field gives a day. The console shows times in the reader's own zone, so that is where the day lies.

export function startOfDay(day: string): string {
  return new Date(`${day}T00:00`).toISOString();
}

export function endOfDay(day: string): string {
  return new Date(`${day}T23:59:59.999`).toISOString();
}

/** Such as 2030-01-31. */
export function dayOf(time: Date): string {
  return new Date(time.getTime() - time.getTimezoneOffset() * 60_000).toISOString().slice(0, 10);
}

/** A date field takes years of six digits unless it is given an end. */
export const LAST_DAY = '9998-12-31';
