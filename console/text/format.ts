const UNITS = ['kB', 'MB', 'GB', 'TB', 'PB'];
const DATE = new Intl.DateTimeFormat(undefined, { dateStyle: 'medium' });
const TIME = new Intl.DateTimeFormat(undefined, { dateStyle: 'medium', timeStyle: 'short' });

export function formatBytes(bytes: number): string {
  if (bytes < 1000) return count(bytes, 'byte');
  const power = Math.min(Math.floor(Math.log10(bytes + bytes / 2000) / 3), UNITS.length);
  const amount = bytes / 1000 ** power;
  return `${amount.toLocaleString(undefined, { maximumFractionDigits: amount < 100 ? 1 : 0 })} ${UNITS[power - 1]}`;
}

export function formatDate(time: string): string {
  return DATE.format(new Date(time));
}

export function formatTime(time: string): string {
  return TIME.format(new Date(time));
}

/** Such as "1 file" and "1,200 files". */
export function count(amount: number, one: string, many = `${one}s`): string {
  return `${amount.toLocaleString()} ${amount === 1 ? one : many}`;
}
