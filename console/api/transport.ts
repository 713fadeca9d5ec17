import { ApiError } from '../../src/client/api-error.js';
import { type Answer, type Outgoing, Transport } from '../../src/client/transport.js';

export type Bytes = Uint8Array<ArrayBuffer>;

/** The typed client's requests in a browser. The session is a cookie that no script can read. */
export class BrowserTransport extends Transport<Bytes> {
  /** Called when the vault no longer knows the session. */
  onSignedOut = () => {};
  /** Called when the person's role has come to need a second factor, and they have none. */
  onMustEnrol = () => {};

  override async request(...call: Parameters<Transport['request']>): Promise<Answer<Bytes>> {
    try {
      return await super.request(...call);
    } catch (error) {
      if (error instanceof ApiError && error.code === 'unauthenticated') this.onSignedOut();
      if (error instanceof ApiError && error.code === 'totp_enrolment_required') this.onMustEnrol();
      throw error;
    }
  }

  protected async send(request: Outgoing): Promise<Answer<Bytes>> {
    const { method, url, signal } = request;
    const options = { method, headers: headersOf(request), body: await gather(request.body), signal };
    try {
      return toAnswer(await fetch(url, { ...options, redirect: 'error', cache: 'no-store' }));
    } catch (cause) {
      signal?.throwIfAborted();
      throw new ApiError({ code: 'connection_failed', detail: 'The vault could not be reached.' }, { cause });
    }
  }
}

function headersOf({ headers }: Outgoing): Headers {
  // Another site cannot send this header, so the vault takes it as proof against forged requests.
  const all = new Headers({ 'CryptGuard-Console': '1' });
  for (const [name, value] of Object.entries(headers)) {
    if (value !== undefined && name !== 'Content-Length') all.set(name, String(value));
  }
  return all;
}

/** Browsers stream a request's body only over HTTP/2. */
async function gather(body: Outgoing['body']): Promise<BodyInit | undefined> {
  if (body === undefined || body instanceof Uint8Array) return body as Bytes | undefined;
  const pieces: Bytes[] = [];
  for await (const piece of body) pieces.push(piece as Bytes);
  return new Blob(pieces);
}

function toAnswer(response: Response): Answer<Bytes> {
  const reader = response.body?.getReader();
  const discard = () => void reader?.cancel().catch(() => {});
  async function* body() {
    try {
      for (let next = await reader?.read(); next?.value; next = await reader?.read()) yield next.value;
    } finally {
      discard();
    }
  }
  return { status: response.status, header: (name) => response.headers.get(name) ?? undefined, body: body(), discard };
}
