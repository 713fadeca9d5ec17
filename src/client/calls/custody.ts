import type { ResultOf } from '../operations.js';
import { path } from '../transport.js';
import type * as Api from '../types.js';
import { routeOf, TreeCalls } from './tree.js';

/** An answer whose `documents` fetch their further pages as they are read. */
type Paged<Answer> = Omit<Answer, 'documents'> & { documents: AsyncIterable<Api.Document> };

/** Grants, holds and retention in the tree; filing; leavers. A subject is an id, an email or a department's name. */
export class CustodyCalls<Bytes extends Uint8Array> extends TreeCalls<Bytes> {
  async grant(item: Api.ItemRef, subject: string, level: Api.Level): Promise<void> {
    await this.transport.call('PUT', routeOf(item) + path`/grants/${subject}`, { json: { level } });
  }

  async revoke(item: Api.ItemRef, subject: string): Promise<void> {
    await this.transport.call('DELETE', routeOf(item) + path`/grants/${subject}`);
  }

  async whoCanOpen(item: Api.ItemRef): Promise<Api.ItemAccess> {
    return this.transport.call('GET', `${routeOf(item)}/access`);
  }

  async whatCanOpen(userId: string): Promise<Paged<Api.UserAccess>> {
    return this.withDocuments<Api.UserAccess>(path`/v1/users/${userId}/access`);
  }

  /** Ends the locks that WebDAV clients hold on it. */
  breakLocks(item: Api.ItemRef): Promise<void> {
    return this.transport.call('DELETE', `${routeOf(item)}/locks`);
  }

  /** After a release, `erasesAt` says when the clock will first erase something that the hold covered. */
  async setItemHold(item: Api.ItemRef, held: boolean): Promise<{ erasesAt: string | null }> {
    const answer = await this.transport.request(held ? 'PUT' : 'DELETE', `${routeOf(item)}/hold`);
    answer.discard();
    return { erasesAt: answer.header('cryptguard-erases-at') ?? null };
  }

  async retainItem(item: Api.ItemRef, retainUntil: string): Promise<void> {
    await this.transport.call('PUT', `${routeOf(item)}/retention`, { json: { retainUntil } });
  }

  /** Puts an unfiled document into a folder. A change of access is refused unless it is accepted; a dry run shows it. */
  async fileDocument(id: string, filing: Api.Filing): Promise<Api.Filed> {
    return this.transport.call('POST', path`/v1/documents/${id}/filing`, { json: filing });
  }

  async holdings(userId: string): Promise<Paged<Api.Holdings>> {
    return this.withDocuments<Api.Holdings>(path`/v1/users/${userId}/holdings`);
  }

  async handOver(userId: string, toUserId: string): Promise<ResultOf<'handOver'>> {
    return this.transport.call('POST', path`/v1/users/${userId}/handover`, { json: { toUserId } });
  }

  private async withDocuments<Answer extends { documents: Api.Page<Api.Document> }>(
    route: string,
  ): Promise<Paged<Answer>> {
    const fetchPage = (cursor?: string) => this.transport.call<Answer>('GET', route, { query: { limit: 500, cursor } });
    const { documents: first, ...rest } = await fetchPage();
    async function* documents() {
      let page: Api.Page<Api.Document> = first;
      yield* page.items;
      while (page.nextCursor) {
        page = (await fetchPage(page.nextCursor)).documents;
        yield* page.items;
      }
    }
    return { ...rest, documents: documents() };
  }
}
