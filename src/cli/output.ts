import { systemCode, VaultError } from '../errors.js';

export const EXIT = { failure: 1, usage: 2 } as const;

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

/** Says what went wrong, and returns the exit code. */
export function reportFailure(error: unknown): number {
  if (error instanceof VaultError) {
    const { cause } = error;
    const reason = cause instanceof VaultError && !error.message.includes(cause.message) ? ` ${cause.message}` : '';
    tell(`cryptguard: ${error.message}${reason}`);
  } else {
    tell(`cryptguard: ${systemCode(error) || !(error instanceof Error) ? String(error) : error.stack}`);
  }
  return EXIT.failure;
}
