import type { ApiErrorCode } from '../client/api-error.js';

/** What to do about an error at the command line. The vault's own advice is for programs, and names routes. */
export const ADVICE = {
  unauthenticated: 'Run `cryptguard login`, or set CRYPTGUARD_TOKEN.',
  password_change_required: 'Choose a new password first, with `cryptguard passwd`.',
  totp_enrolment_required: 'Enrol one with `cryptguard totp enrol`.',
  unknown_role: '`cryptguard roles` lists them.',
  unknown_department: '`cryptguard departments` lists them.',
} satisfies Partial<Record<ApiErrorCode, string>>;

const ABOUT_HTTP = /\b(GET|PUT|POST|PATCH|DELETE) \/v1\/|Authorization: Bearer/;

/** Drops the sentences that advise an HTTP call, and gives the command for that error in their place. */
export function inCliTerms(detail: string, code?: ApiErrorCode): string {
  if (!ABOUT_HTTP.test(detail)) return detail;
  const facts = detail.split(/(?<=\.) /).filter((sentence) => !ABOUT_HTTP.test(sentence));
  const advice = ADVICE[code as keyof typeof ADVICE] ?? [];
  return facts.concat(advice).join(' ') || 'The vault refused this.';
}
