import { form } from './form.js';
import { checkReceipt, unverified } from './receipts.js';
import { bodyOf, type Connection, path, readText, Transport } from './transport.js';
import type * as Api from './types.js';

export interface ClientOptions extends Connection {
  /** The keys that receipts must be signed by. Without them, the server is asked for its own. */
  keys?: Api.Jwks | undefined;
}

interface Cancellable {
  signal?: AbortSignal | undefined;
}

/** Content streams both ways, and lists fetch their pages as they are read. Every failure is an `ApiError`. */
export class Client {
  /** For the routes that have no method here. */
  readonly transport: Transport;
  private keys: Api.Jwks | undefined;

  constructor({ keys, ...connection }: ClientOptions) {
    this.transport = new Transport(connection);
    this.keys = keys;
  }

  /** From then on the client uses the new session. */
  async logIn(login: { email: string; password: string; totp?: string | undefined }): Promise<Api.Session> {
    const session = await this.transport.call<Api.Session>('POST', '/v1/sessions', { json: login });
    this.transport.connection.token = session.token;
    return session;
  }

  logOut(): Promise<void> {
    return this.transport.call('DELETE', '/v1/sessions/current');
  }

  me(): Promise<Api.Me> {
    return this.transport.call('GET', '/v1/me');
  }

  changePassword(currentPassword: string, newPassword: string): Promise<void> {
    return this.transport.call('PUT', '/v1/me/password', { json: { currentPassword, newPassword } });
  }

  async signingKeys(): Promise<Api.Jwks> {
    this.keys ??= await this.transport.call<Api.Jwks>('GET', '/.well-known/jwks.json');
    return this.keys;
  }

  async upload(file: Api.FileToSend, options?: Api.UploadOptions & Cancellable): Promise<Api.Document> {
    return (await this.uploadAll([file], options))[0] as Api.Document;
  }

  /** All are stored or none. Each receipt is checked. */
  async uploadAll(files: Api.FileToSend[], options: Api.UploadOptions & Cancellable = {}): Promise<Api.Document[]> {
    const { departments = [], metadata, watermark, retainUntil, expiresAt, signal } = options;
    const keys = await this.signingKeys();
    const body = form(files, [
      ...departments.map((department): [string, string] => ['departments', department]),
      ['metadata', JSON.stringify(metadata)],
      ['watermark', watermark?.toString()],
      ['retainUntil', retainUntil],
      ['expiresAt', expiresAt],
    ]);
    const { documents } = await this.transport.call<{ documents: Api.Document[] }>('POST', '/v1/documents', {
      ...body,
      signal,
    });
    for (const document of documents) await checkReceipt(document, keys);
    return documents;
  }

  /**
   * The content from byte `from`, once the receipt has verified and the answer is of the size and hash that it signs.
   * A watermarked copy has neither, and comes only whole.
   */
  async *download(source: Api.Document | string, { from = 0, signal }: { from?: number } & Cancellable = {}) {
    const document = typeof source === 'string' ? await this.document(source) : source;
    await checkReceipt(document, await this.signingKeys());
    const headers = from > 0 ? { Range: `bytes=${from}-` } : {};
    const answer = await this.transport.open('GET', path`/v1/documents/${document.id}/content`, { headers, signal });
    const { etag, 'content-length': length } = answer.headers;
    const expected = document.watermark
      ? from === 0
      : etag?.replace('W/', '') === `"${document.ciphertextSha256}"` && Number(length) === document.size - from;
    if (!expected) {
      answer.destroy();
      throw unverified('The answer is not the content that the receipt signs.');
    }
    yield* bodyOf(answer);
  }

  /** Newest first. */
  documents(filter: { name?: string | undefined } = {}): AsyncIterable<Api.Document> {
    return this.transport.items('/v1/documents', filter);
  }

  async document(id: string): Promise<Api.Document> {
    const document = await this.transport.call<Api.Document>('GET', path`/v1/documents/${id}`);
    if (document.id !== id.toLowerCase()) throw unverified('The answer is about another document.');
    return document;
  }

  async deleteDocument(id: string): Promise<void> {
    await this.transport.call('DELETE', path`/v1/documents/${id}`);
  }

  async share(id: string, department: string): Promise<void> {
    await this.transport.call('PUT', path`/v1/documents/${id}/shares/${department}`);
  }

  async unshare(id: string, department: string): Promise<void> {
    await this.transport.call('DELETE', path`/v1/documents/${id}/shares/${department}`);
  }

  /** After a release, `erasesAt` says when an expiry will erase the document. */
  async setHold(id: string, held: boolean): Promise<{ erasesAt: string | null }> {
    const answer = await this.transport.open(held ? 'PUT' : 'DELETE', path`/v1/documents/${id}/hold`);
    answer.resume();
    return { erasesAt: answer.headers['cryptguard-erases-at']?.toString() ?? null };
  }

  async retain(id: string, retainUntil: string): Promise<void> {
    await this.transport.call('PUT', path`/v1/documents/${id}/retention`, { json: { retainUntil } });
  }

  async createLink(id: string, link: Api.NewLink): Promise<Api.Link & { url: string }> {
    return this.transport.call('POST', path`/v1/documents/${id}/links`, { json: link });
  }

  links(id: string): AsyncIterable<Api.Link> {
    return this.transport.items(path`/v1/documents/${id}/links`);
  }

  async revokeLink(id: string, linkId: string): Promise<void> {
    await this.transport.call('DELETE', path`/v1/documents/${id}/links/${linkId}`);
  }

  async trace(file: Api.FileToSend, documentId?: string): Promise<{ match: Api.Trace | null; matches: Api.Trace[] }> {
    return this.transport.call('POST', '/v1/watermarks/trace', form([file], [['documentId', documentId]]));
  }

  createApiKey(key: { name: string; permissions: string[]; expiresInSeconds?: number | undefined }) {
    return this.transport.call<Api.ApiKey & { token: string }>('POST', '/v1/api-keys', { json: key });
  }

  apiKeys(): AsyncIterable<Api.ApiKey> {
    return this.transport.items('/v1/api-keys');
  }

  async revokeApiKey(id: string): Promise<void> {
    await this.transport.call('DELETE', path`/v1/api-keys/${id}`);
  }

  users(filter: { email?: string } = {}): AsyncIterable<Api.User> {
    return this.transport.items('/v1/users', filter);
  }

  createUser(user: Api.NewUser): Promise<Api.User> {
    return this.transport.call('POST', '/v1/users', { json: user });
  }

  async updateUser(id: string, changes: Api.UserChanges): Promise<Api.User> {
    return this.transport.call('PATCH', path`/v1/users/${id}`, { json: changes });
  }

  async resetPassword(id: string, options: { removeTotp?: boolean | undefined } = {}): Promise<{ password: string }> {
    return this.transport.call('POST', path`/v1/users/${id}/password-reset`, { json: options });
  }

  async deleteUser(id: string): Promise<void> {
    await this.transport.call('DELETE', path`/v1/users/${id}`);
  }

  /** `csv` is the file's bytes, in whatever encoding it was saved. */
  importUsers(csv: Uint8Array, { dryRun = false } = {}): Promise<Api.UserImport> {
    const headers = { 'Content-Type': 'text/csv' };
    return this.transport.call('POST', '/v1/users/import', { query: { dryRun }, headers, body: csv });
  }

  departments(): AsyncIterable<Api.Department> {
    return this.transport.items('/v1/departments');
  }

  createDepartment(name: string): Promise<Api.Department> {
    return this.transport.call('POST', '/v1/departments', { json: { name } });
  }

  /** Newest first. */
  events(filter: Api.EntryFilter = {}): AsyncIterable<Api.Entry> {
    return this.transport.items('/v1/audit/events', filter);
  }

  async *report(query: Api.EntryFilter & { format: 'csv' | 'jsonl' | 'html'; proofs?: boolean | undefined }) {
    yield* bodyOf(await this.transport.open('GET', '/v1/audit/report', { query }));
  }

  async checkpoint(): Promise<string> {
    return readText(await this.transport.open('GET', '/v1/audit/checkpoint'));
  }

  /** The first `size` leaves, one a line. */
  async *log(size?: number) {
    yield* bodyOf(await this.transport.open('GET', '/v1/audit/log', { query: { size } }));
  }

  /** The bundle as JSON text. It holds the document's data key. */
  async *evidence(id: string) {
    yield* bodyOf(await this.transport.open('GET', path`/v1/documents/${id}/evidence`));
  }
}
