import { ApiError } from '../api-error.js';
import type { BodyOf, ItemOf, QueryOf, ResultOf } from '../operations.js';
import { path } from '../transport.js';
import type * as Api from '../types.js';
import { BaseCalls } from './base.js';

/** Your own session, password, second factor and API keys. */
export class AccountCalls<Bytes extends Uint8Array> extends BaseCalls<Bytes> {
  /** From then on the client uses the new session. */
  async logIn(login: BodyOf<'logIn'>): Promise<Api.Session> {
    const session = await this.transport.call<Api.Session>('POST', '/v1/sessions', { json: login });
    this.transport.connection.token = session.token;
    return session;
  }

  logOut(): Promise<void> {
    return this.transport.call('DELETE', '/v1/sessions/current');
  }

  /** Your sessions that have not expired, oldest first. */
  sessions(): AsyncIterable<ItemOf<'listSessions'>> {
    return this.transport.items('/v1/sessions');
  }

  async endSession(id: string): Promise<void> {
    await this.transport.call('DELETE', path`/v1/sessions/${id}`);
  }

  /** Ends all your sessions but the one in use, and resolves with how many that were. */
  async endOtherSessions(): Promise<number> {
    let ended = 0;
    for await (const { id, current } of this.sessions()) {
      if (current) continue;
      try {
        await this.endSession(id);
        ended += 1;
      } catch (error) {
        // One that has just ended by itself must not leave the rest running.
        if (!(error instanceof ApiError && error.code === 'not_found')) throw error;
      }
    }
    return ended;
  }

  me(): Promise<Api.Me> {
    return this.transport.call('GET', '/v1/me');
  }

  changePassword(currentPassword: string, newPassword: string): Promise<void> {
    return this.transport.call('PUT', '/v1/me/password', { json: { currentPassword, newPassword } });
  }

  /** The second factor counts only once `confirmTotp` has had its first code. */
  beginTotp(password: string): Promise<ResultOf<'beginTotp'>> {
    return this.transport.call('POST', '/v1/me/totp', { json: { password } });
  }

  /** The recovery codes are given only here. */
  confirmTotp(code: string): Promise<ResultOf<'confirmTotp'>> {
    return this.transport.call('POST', '/v1/me/totp/confirm', { json: { code } });
  }

  disableTotp(password: string, code: string): Promise<void> {
    return this.transport.call('POST', '/v1/me/totp/disable', { json: { password, code } });
  }

  createApiKey(key: Api.NewApiKey) {
    return this.transport.call<Api.ApiKey & { token: string }>('POST', '/v1/api-keys', { json: key });
  }

  apiKeys(filter: QueryOf<'listApiKeys'> = {}): AsyncIterable<Api.ApiKey> {
    return this.transport.items('/v1/api-keys', filter);
  }

  async revokeApiKey(id: string): Promise<void> {
    await this.transport.call('DELETE', path`/v1/api-keys/${id}`);
  }
}
