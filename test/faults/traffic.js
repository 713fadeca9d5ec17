import { createCipheriv } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { Client } from '../../src/client/index.js';

const SIZES = [0, 100, 16_384, 70_000, 70_000, 600_000, 1_500_000, 7_000_000];
const POOL = createCipheriv('aes-128-ctr', Buffer.alloc(16), Buffer.alloc(16)).update(Buffer.alloc(8_000_000));
const WORKERS = 5;
const MAX_KEPT = 60;

/** A name says what the content must be, so any document that turns up can be judged, acknowledged or not. */
export function contentOf({ name }) {
  const [offset, size] = name.split('+').map(Number);
  return POOL.subarray(offset, offset + size);
}

/** Mixed requests, and a record of all that the vault has promised or shown. */
export class Traffic {
  /** Acknowledged, and never asked to be deleted. */
  kept = new Map();
  /** Asked to be deleted; true once that was acknowledged. */
  deleted = new Map();
  /** By request id: the plaintext bytes that arrived. */
  received = new Map();
  checkpoints = new Set();
  /** Answers that no fault excuses. */
  wrong = [];
  counts = { done: 0, unavailable: 0, broken: 0 };

  constructor(random) {
    this.random = random;
  }

  /** Resolves with a function that stops it. */
  start(connection) {
    const client = new Client(connection);
    let running = true;
    const work = async () => {
      while (running) {
        const steps = [this.upload, this.upload, this.upload, this.download, this.download, this.remove, this.witness];
        await this.pick(steps)
          .call(this, client)
          .then(
            () => this.counts.done++,
            (error) => this.judge(error),
          );
      }
    };
    const workers = Promise.all(Array.from({ length: WORKERS }, work));
    return () => {
      running = false;
      return workers;
    };
  }

  pick(items) {
    return items[Math.floor(this.random() * items.length)];
  }

  async judge(error) {
    if (error.status === 503) this.counts.unavailable++;
    else if (error.code === 'connection_failed' || error.code === 'ECONNRESET') this.counts.broken++;
    else this.wrong.push(`${error.status} ${error.code}: ${error.message}`);
    await sleep(50);
  }

  async upload(client) {
    const files = Array.from({ length: this.pick([1, 1, 3]) }, () => {
      const name = `${Math.floor(this.random() * 1_000_000)}+${this.pick(SIZES)}`;
      return { name, content: contentOf({ name }) };
    });
    const metadata = { request: crypto.randomUUID(), files: files.length };
    for (const document of await client.uploadAll(files, { metadata })) this.kept.set(document.id, document);
  }

  async download(client) {
    const document = this.pick([...this.kept.values()]);
    if (!document) return;
    const from = this.pick([0, Math.floor(this.random() * document.size)]);
    const [manner, expected] = [this.pick(['whole', 'whole', 'vanish', 'crawl']), contentOf(document).subarray(from)];
    const headers = from > 0 ? { Range: `bytes=${from}-` } : {};
    const answer = await client.transport
      .open('GET', `/v1/documents/${document.id}/content`, { headers })
      .catch((error) => {
        if (error.status !== 404 || !this.deleted.has(document.id)) throw error;
      });
    if (!answer) return;

    const seen = { documentId: document.id, bytes: 0 };
    this.received.set(answer.headers['x-request-id'], seen);
    for await (const piece of answer) {
      if (!piece.equals(expected.subarray(seen.bytes, seen.bytes + piece.length))) throw new Error('Wrong bytes.');
      seen.bytes += piece.length;
      if (manner === 'vanish') return;
      if (manner === 'crawl') await sleep(3);
    }
    if (seen.bytes !== expected.length) throw new Error('A short download looked whole.');
  }

  async remove(client) {
    do {
      const [id] = this.kept.keys();
      if (this.kept.size < MAX_KEPT / 4) return;
      this.kept.delete(id);
      this.deleted.set(id, false);
      await client.deleteDocument(id);
      this.deleted.set(id, true);
    } while (this.kept.size > MAX_KEPT);
  }

  async witness(client) {
    this.checkpoints.add(await client.checkpoint());
  }
}
