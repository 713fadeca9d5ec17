import { createHash } from 'node:crypto';
import { QuotaClaim } from '../../documents/quota.js';
import { BATCH_PLAINTEXT_BYTES } from '../../documents/transfer/batch.js';
import { VaultError } from '../../errors.js';
import type { TreeContext } from '../context.js';
import type { DropLinkRow } from './links.js';

export function roomIn({ maxFiles, files, maxBytes, bytes }: DropLinkRow) {
  return { filesLeft: maxFiles - files, bytesLeft: maxBytes - bytes };
}

export function assertFits(link: DropLinkRow, files: number, bytes: number): void {
  const { filesLeft, bytesLeft } = roomIn(link);
  if (files > filesLeft || bytes > bytesLeft) {
    const room = `${filesLeft} more ${filesLeft === 1 ? 'file' : 'files'} and ${bytesLeft} more bytes`;
    throw new VaultError('request_too_large', `Nothing was stored: this link takes only ${room}.`);
  }
}

/** Hashes a parcel's files as they pass, and stops it as soon as it cannot fit. */
export class Scales {
  readonly hashes: string[] = [];
  private files = 0;
  private bytes = 0;
  private readonly renewal: NodeJS.Timeout;

  private constructor(
    private readonly link: DropLinkRow,
    private readonly claim: QuotaClaim | undefined,
    leaseMs: number,
  ) {
    // Or a slow sender would outlast the claim, and keep bytes in the store that no longer count.
    // A renewal that fails is made up for by the next.
    this.renewal = setInterval(() => claim?.renew().catch(() => {}), leaseMs / 8);
  }

  /** Bytes under way are claimed as a user's are, so that many requests at once cannot fill the store. */
  static async open({ db, settings }: TreeContext, link: DropLinkRow): Promise<Scales> {
    const allowance = { userId: link.id, quotaBytes: roomIn(link).bytesLeft };
    const claim = await QuotaClaim.open(db, allowance, settings.uploadLeaseMs);
    return new Scales(link, claim, settings.uploadLeaseMs);
  }

  async *weigh(content: AsyncIterable<Uint8Array>): AsyncGenerator<Uint8Array> {
    const hash = createHash('sha256');
    this.files += 1;
    assertFits(this.link, this.files, this.bytes);
    for await (const piece of content) {
      this.bytes += piece.length;
      assertFits(this.link, this.files, this.bytes);
      if (this.bytes >= BATCH_PLAINTEXT_BYTES) await this.claim?.growTo(this.bytes);
      hash.update(piece);
      yield piece;
    }
    this.hashes.push(hash.digest('hex'));
  }

  async release(): Promise<void> {
    clearInterval(this.renewal);
    // A claim that cannot be released lapses.
    await this.claim?.release().catch(() => {});
  }
}
