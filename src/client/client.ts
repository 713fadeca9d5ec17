import { ResumableCalls } from './calls/resumable.js';

/**
 * Every call of the API, over any transport, with nothing that only Node has. Each file in `calls/` adds one subject
 * to the class before it. Content streams both ways, and lists fetch their pages as they are read. Every failure is an
 * `ApiError`.
 */
export class PortableClient<Bytes extends Uint8Array = Uint8Array> extends ResumableCalls<Bytes> {}
