import { form } from '../form.js';
import type { ItemOf } from '../operations.js';
import { path } from '../transport.js';
import type * as Api from '../types.js';
import { DocumentCalls } from './documents.js';

/** A document's shares, holds, retention, expiry, links and watermarks. */
export class ControlCalls<Bytes extends Uint8Array> extends DocumentCalls<Bytes> {
  async share(id: string, department: string): Promise<void> {
    await this.transport.call('PUT', path`/v1/documents/${id}/shares/${department}`);
  }

  async unshare(id: string, department: string): Promise<void> {
    await this.transport.call('DELETE', path`/v1/documents/${id}/shares/${department}`);
  }

  /** After a release, `erasesAt` says when an expiry will erase the document. */
  async setHold(id: string, held: boolean): Promise<{ erasesAt: string | null }> {
    const answer = await this.transport.request(held ? 'PUT' : 'DELETE', path`/v1/documents/${id}/hold`);
    answer.discard();
    return { erasesAt: answer.header('cryptguard-erases-at') ?? null };
  }

  async retain(id: string, retainUntil: string): Promise<void> {
    await this.transport.call('PUT', path`/v1/documents/${id}/retention`, { json: { retainUntil } });
  }

  /** `null` removes the expiry. */
  async setExpiry(id: string, expiresAt: string | null): Promise<void> {
    const route = path`/v1/documents/${id}/expiry`;
    if (expiresAt === null) await this.transport.call('DELETE', route);
    else await this.transport.call('PUT', route, { json: { expiresAt } });
  }

  /** What was replaced under a hold or retention, oldest first. */
  earlierDescriptions(id: string): AsyncIterable<ItemOf<'listEarlierDescriptions'>> {
    return this.transport.items(path`/v1/documents/${id}/descriptions`);
  }

  async setWatermark(id: string, marked: boolean): Promise<void> {
    await this.transport.call(marked ? 'PUT' : 'DELETE', path`/v1/documents/${id}/watermark`);
  }

  async createLink(id: string, link: Api.NewLink): Promise<Api.Link & { url: string; pageUrl?: string }> {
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
}
