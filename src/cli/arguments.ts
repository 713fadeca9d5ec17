import { existsSync } from 'node:fs';
import { InvalidArgumentError } from 'commander';
import { isGarbled } from '../text/decode.js';
import { UsageError } from './output.js';

export const JSON_OPTION = ['--json', 'print the result as JSON'] as const;

/** Node has put U+FFFD for bytes that are not UTF-8. A path that exists under that very name is what was meant. */
export function assertReadableArguments(args: string[]): void {
  const garbled = args.find((argument) => isGarbled(argument) && !existsSync(argument));
  if (garbled === undefined) return;
  throw new UsageError(`The argument "${garbled}" is not valid UTF-8. Rename the file, or set the terminal to UTF-8.`);
}

/** For an option that can be given several times. */
export function append(value: string, earlier: string[] = []): string[] {
  return [...earlier, value];
}

export function wholeNumber(least: number) {
  return (value: string): number => {
    if (!/^\d{1,15}$/.test(value) || Number(value) < least) {
      throw new InvalidArgumentError(`Give a whole number of at least ${least}.`);
    }
    return Number(value);
  };
}

export function seconds(value: string): number {
  const [, amount, unit] = /^([1-9]\d{0,9})([smhd])$/.exec(value) ?? [];
  if (!unit) throw new InvalidArgumentError('Give a number and a unit, such as 90s, 15m, 12h or 7d.');
  return Number(amount) * { s: 1, m: 60, h: 3600, d: 86_400 }[unit as 's'];
}

export function jsonObject(value: string): Record<string, unknown> {
  try {
    const parsed = JSON.parse(value);
    if (parsed?.constructor === Object) return parsed;
  } catch {}
  throw new InvalidArgumentError('Give a JSON object, such as {"case":"2030-17"}.');
}
