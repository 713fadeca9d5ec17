import { ApiError } from '../client/api-error.js';
import { systemCode, VaultError } from '../errors.js';
import { counted, printable } from '../text/printable.js';
import { inCliTerms } from './advice.js';

export { counted, printable };

export const EXIT = { failure: 1, usage: 2, refused: 3, notFound: 4, tampered: 5, unavailable: 6 } as const;

export function print(line = ''): void {
  process.stdout.write(`${line}\n`);
}

export function printJson(value: unknown): void {
  print(JSON.stringify(value, null, 2));
}

/** For people, apart from what a script reads. */
export function tell(line = ''): void {
  process.stderr.write(`${line}\n`);
}

const warned = new Set<string>();

/** A command may read its settings more than once. */
export function warnOnce(warning: string): void {
  if (!warned.has(warning)) tell(`Warning: ${printable(warning)}`);
  warned.add(warning);
}

export function printTable(heading: string[], rows: unknown[][]): void {
  const lines = [heading, ...rows.map((row) => row.map(printable))];
  const widths = heading.map((_, n) => lines.reduce((widest, cells) => Math.max(widest, cells[n]?.length ?? 0), 0));
  for (const cells of lines)
    print(
      cells
        .map((cell, n) => cell.padEnd(widths[n] ?? 0))
        .join('  ')
        .trimEnd(),
    );
}

/** A mistake in the command line itself. */
export class UsageError extends Error {}

/** Says what went wrong, and returns the exit code. */
export function reportFailure(error: unknown, subject = 'cryptguard'): number {
  tell(`${printable(subject)}: ${describeFailure(error)}`);
  if (error instanceof UsageError) return EXIT.usage;
  if (!(error instanceof ApiError)) return EXIT.failure;
  if (error.code === 'integrity_failure' || error.code === 'audit_log_damaged') return EXIT.tampered;
  if (error.status === 401 || error.status === 403) return EXIT.refused;
  if (error.status === 404) return EXIT.notFound;
  return error.isTemporary ? EXIT.unavailable : EXIT.failure;
}

export function describeFailure(error: unknown): string {
  if (error instanceof VaultError) {
    const { cause } = error;
    const message = inCliTerms(error.message, error.code);
    return cause instanceof VaultError && !message.includes(cause.message) ? `${message} ${cause.message}` : message;
  }
  if (!(error instanceof Error)) return String(error);
  if (error instanceof ApiError) return printable(inCliTerms(error.message, error.code));
  const expected = error instanceof UsageError || systemCode(error);
  return expected ? printable(error.message) : (error.stack ?? error.message);
}
