import http, { type IncomingMessage, type OutgoingHttpHeaders } from 'node:http';
import https from 'node:https';
import { pipeline } from 'node:stream';
import { systemCode } from '../errors.js';
import { ApiError } from './api-error.js';
import type { Page } from './types.js';

export interface Connection {
  /** Where the vault is, with the path that it is mounted under, if any. */
  url: string;
  /** A session token, an API key, or a JWT from the identity provider. */
  token?: string | undefined;
  /** For a private certificate authority or a proxy. */
  agent?: http.Agent | undefined;
}

export interface RequestOptions {
  query?: Record<string, string | number | boolean | undefined>;
  headers?: OutgoingHttpHeaders;
  json?: unknown;
  body?: Uint8Array | AsyncIterable<Uint8Array>;
  signal?: AbortSignal | undefined;
}

/** Node's own HTTP rather than `fetch`, which gives up on a vault that takes 300 s to verify a large file. */
export class Transport {
  constructor(readonly connection: Connection) {
    if (!/^https?:\/\//i.test(connection.url) || !URL.canParse(connection.url)) {
      throw new ApiError({ code: 'invalid_request', detail: "The vault's URL must start with https:// or http://." });
    }
  }

  /** Resolves with a 2xx answer, which the caller reads or destroys. A redirect is not followed: it would get the token. */
  async open(method: string, path: string, options: RequestOptions = {}): Promise<IncomingMessage> {
    const answer = await this.send(method, path, options);
    const status = answer.statusCode ?? 0;
    if (status >= 200 && status < 300) return answer;
    const problem = await readJson<{ code?: 'not_found'; detail?: string }>(answer).catch(() => undefined);
    answer.destroy();
    if (problem?.code && problem.detail)
      throw new ApiError({ ...problem, code: problem.code, detail: problem.detail, status });
    throw new ApiError({ code: 'unexpected_answer', detail: `The server answered ${status}. Is it a vault?`, status });
  }

  async call<Result = void>(method: string, path: string, options?: RequestOptions): Promise<Result> {
    const answer = await this.open(method, path, options);
    if (answer.statusCode !== 204) return readJson(answer);
    answer.resume();
    return undefined as Result;
  }

  /** Every item of a list, fetched a page at a time. */
  async *items<Item>(path: string, query: RequestOptions['query'] = {}): AsyncGenerator<Item> {
    let cursor: string | undefined;
    do {
      const page: Page<Item> = await this.call('GET', path, { query: { limit: 500, ...query, cursor } });
      yield* page.items;
      cursor = page.nextCursor ?? undefined;
    } while (cursor);
  }

  private send(method: string, path: string, { query = {}, json, signal, ...options }: RequestOptions) {
    const { url: base, token, agent } = this.connection;
    const url = new URL(base.replace(/\/+$/, '') + path);
    for (const [name, value] of Object.entries(query)) if (value !== undefined) url.searchParams.set(name, `${value}`);
    const body = json === undefined ? options.body : Buffer.from(JSON.stringify(json));
    const headers = {
      ...(token && { Authorization: `Bearer ${token}` }),
      ...(json !== undefined && { 'Content-Type': 'application/json' }),
      ...options.headers,
    };

    return new Promise<IncomingMessage>((resolve, reject) => {
      const request = (url.protocol === 'https:' ? https : http).request(url, { method, headers, agent, signal });
      request.on('socket', (socket) => socket.setKeepAlive(true, 30_000));
      request.on('response', resolve).on('error', (cause) => reject(signal?.aborted ? cause : broken(cause, url)));
      if (body === undefined || body instanceof Uint8Array) return void request.end(body);
      const source = async function* () {
        try {
          yield* body;
        } catch (error) {
          // The caller's own failure, not the connection's that it is about to cause.
          reject(error);
          throw error;
        }
      };
      pipeline(source, request, () => {});
    });
  }
}

/** An answer's bytes. It fails unless the answer arrived whole. */
export async function* bodyOf(answer: IncomingMessage): AsyncGenerator<Buffer> {
  try {
    yield* answer;
  } catch (cause) {
    throw new ApiError({ code: 'connection_failed', detail: 'The answer broke off before its end.' }, { cause });
  }
}

export async function readText(answer: IncomingMessage): Promise<string> {
  const pieces: Buffer[] = [];
  for await (const piece of bodyOf(answer)) pieces.push(piece);
  return Buffer.concat(pieces).toString();
}

async function readJson<Result>(answer: IncomingMessage): Promise<Result> {
  const text = await readText(answer);
  try {
    return JSON.parse(text);
  } catch {
    throw new ApiError({ code: 'unexpected_answer', detail: 'The answer is not JSON. Is the server a vault?' });
  }
}

function broken(cause: Error, { origin }: URL): ApiError {
  const detail = `The connection to ${origin} failed (${systemCode(cause) ?? cause.message}).`;
  return new ApiError({ code: 'connection_failed', detail }, { cause });
}

/** Fills a path with values that stay single segments. */
export function path(parts: TemplateStringsArray, ...values: string[]): string {
  if (values.some((value) => /^\.{0,2}$/.test(value))) {
    throw new ApiError({ code: 'invalid_request', detail: 'An id or a name is missing, or is only dots.' });
  }
  return String.raw(parts, ...values.map(encodeURIComponent));
}
