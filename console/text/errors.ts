import { ApiError } from '../api/index.js';

const ADVICE: Partial<Record<ApiError['code'], string>> = {
  connection_failed: 'Check your connection, and try again.',
  forbidden: 'Ask an admin if you need this.',
  not_found: 'It may have been deleted, or you may no longer have access.',
  quota_exceeded: 'Empty the trash, or ask an admin for more room.',
  integrity_failure: 'Tell an admin.',
};

/** What went wrong and what to do next, in sentences. */
export function explain(error: unknown): string {
  if (!(error instanceof ApiError)) return error instanceof Error ? error.message : 'Something went wrong. Try again.';
  const reasons = error.errors.map(({ message }) => message).filter((message) => !error.message.includes(message));
  return [error.message, ...reasons.slice(0, 3), ADVICE[error.code] ?? ''].join(' ').trim();
}
