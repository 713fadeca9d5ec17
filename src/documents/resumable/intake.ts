/** A request's body, taken in portions. When it breaks off, it ends, so that what has arrived can still be saved. */
export class Intake {
  /** Why it broke off, if it did. */
  failure: unknown;
  private hasEnded = false;
  private waiting: Uint8Array = new Uint8Array();
  private readonly source: AsyncIterator<Uint8Array>;

  /** Each piece of `content` is valid only until the next is asked for. */
  constructor(content: AsyncIterable<Uint8Array>) {
    this.source = content[Symbol.asyncIterator]();
  }

  async hasMore(): Promise<boolean> {
    while (this.waiting.length === 0 && !this.hasEnded) {
      try {
        const { done, value } = await this.source.next();
        if (done) this.hasEnded = true;
        else this.waiting = value;
      } catch (error) {
        this.failure = error;
        this.hasEnded = true;
      }
    }
    return this.waiting.length > 0;
  }

  async *take(maxBytes: number): AsyncGenerator<Uint8Array> {
    for (let left = maxBytes; left > 0 && (await this.hasMore()); ) {
      const bytes = this.waiting.subarray(0, left);
      this.waiting = this.waiting.subarray(bytes.length);
      left -= bytes.length;
      yield bytes;
    }
  }
}
