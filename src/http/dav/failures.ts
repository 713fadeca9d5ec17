import type { Response } from 'express';
import { type ErrorCode, VaultError } from '../../errors.js';
import { dav, escapeXml, sendXml } from './xml.js';

/** A refusal to which RFC 4918 gives a status, or the name of a precondition, that its code does not tell. */
export class DavError extends VaultError {
  constructor(
    code: ErrorCode,
    message: string,
    readonly answer: { status?: number; precondition?: string },
  ) {
    super(code, message);
  }
}

const ANSWERS: Partial<Record<ErrorCode, DavError['answer']>> = {
  quota_exceeded: { status: 507, precondition: 'quota-not-exceeded' },
  folder_full: { status: 507 },
  locked: { precondition: 'lock-token-submitted' },
};

/** The codes and messages are those of REST. */
export function showFailure(res: Response, error: VaultError): void {
  const { status = error.status, precondition } =
    error instanceof DavError ? error.answer : (ANSWERS[error.code] ?? {});
  if (status === 401) res.setHeader('WWW-Authenticate', 'Basic realm="CryptGuard", charset="UTF-8"');
  const problem = `<problem xmlns="urn:cryptguard" code="${error.code}">${escapeXml(error.message)}</problem>`;
  sendXml(res, status, 'error', (precondition ? dav(precondition) : '') + problem);
}
