import { type DestinationStream, type Logger, pino } from 'pino';
import { systemCode, VaultError } from '../errors.js';

export type { Logger };

export const LOG_LEVELS = ['debug', 'info', 'warn', 'error', 'silent'] as const;
export type LogLevel = (typeof LOG_LEVELS)[number];

export function createLogger(level: LogLevel, destination?: DestinationStream): Logger {
  return pino(
    {
      level,
      timestamp: pino.stdTimeFunctions.isoTime,
      formatters: { level: (label) => ({ level: label }) },
      serializers: { error: describeError },
    },
    destination,
  );
}

/** Other libraries quote their input in error messages, so only our own messages are logged. */
function describeError(error: unknown): object {
  if (!(error instanceof Error)) return { type: typeof error };
  const cause = error.cause === undefined ? undefined : describeError(error.cause);
  if (error instanceof VaultError) return { code: error.code, message: error.message, cause };
  const frames = error.stack?.slice(error.stack.indexOf(error.message) + error.message.length);
  return { type: error.name, code: systemCode(error), stack: frames?.match(/(?<=^ {4}at ).*/gm), cause };
}
