import { errorCode, httpFailure, ServiceFailure } from './key-service.js';

/** Google's canonical error codes that Cloud KMS answers with, by their number in google/rpc/code.proto. */
const CODE_NAMES: Record<number, string> = {
  3: 'INVALID_ARGUMENT',
  4: 'DEADLINE_EXCEEDED',
  5: 'NOT_FOUND',
  7: 'PERMISSION_DENIED',
  8: 'RESOURCE_EXHAUSTED',
  9: 'FAILED_PRECONDITION',
  13: 'INTERNAL',
  14: 'UNAVAILABLE',
  16: 'UNAUTHENTICATED',
};

interface SdkError extends Error {
  /** Version 5 of the SDK passes on its HTTP client's error, whose message is the whole body. */
  status?: unknown;
  response?: { headers?: Headers };
  /** Version 6 decodes the body, and drops the headers. */
  httpStatusCode?: unknown;
  code?: unknown;
}

/** Undefined when the service gave no answer. */
export function explainGcpError(error: SdkError): ServiceFailure | undefined {
  const status = error.httpStatusCode ?? error.status;
  if (typeof status !== 'number') return undefined;
  const code = codeName(error);

  // Only the text tells a bad ciphertext from a request that was damaged on its way.
  if (code === 'INVALID_ARGUMENT' && /checksum/i.test(error.message)) return garbled();
  if (code === 'INVALID_ARGUMENT' && /Decryption failed/.test(error.message)) return new ServiceFailure('wrong-bytes');
  if (isUnusableVersion(code, error.message)) {
    return new ServiceFailure('unusable-version', `the key version is disabled, destroyed or unknown (${code})`);
  }
  return httpFailure(status, code, error.response?.headers?.get('retry-after'));
}

export function garbled(): ServiceFailure {
  return new ServiceFailure('transient', 'a CRC32C check failed in transit');
}

function codeName({ httpStatusCode, code, message }: SdkError): string | undefined {
  if (httpStatusCode !== undefined) return CODE_NAMES[Number(code)];
  return errorCode(/"status":\s*"(\w+)"/.exec(message)?.[1]);
}

/** Both codes have other causes that concern every key, such as a project without billing or a wrong endpoint. */
function isUnusableVersion(code: string | undefined, message: string): boolean {
  if (code === 'FAILED_PRECONDITION') return /is not enabled, current state is/.test(message);
  return code === 'NOT_FOUND' && /CryptoKey/.test(message);
}
