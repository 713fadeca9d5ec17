import type { AdminLogin } from '../../access/accounts/first-admin.js';
import type { Env } from '../../config/env.js';
import { VaultError } from '../../errors.js';
import type { Count } from '../../host.js';
import type { Reading } from '../../telemetry/worker-metrics.js';
import { describeFailure } from '../output.js';

/** What a worker may ask of the primary. */
export type PrimaryCalls = {
  /** The settings as they were at the start, so that an edit of `.env` cannot make the workers differ. */
  env(): Env;
  port(): Promise<number>;
  madeFirstAdmin(admin: AdminLogin): void;
  ready(url: string): void;
  failed(reason: string): void;
  beginTurn(name: string): Promise<void>;
  endTurn(name: string): void;
  count(name: string): Promise<Count | undefined>;
  countUp(name: string, seconds: number): Promise<void>;
};

/** What the primary may ask of a worker. */
export type WorkerCalls = {
  metrics(): Promise<Reading>;
};

type Calls = Record<string, (...args: never[]) => unknown>;
type Question = { id: number; name: string; args: never[] };
type Answer = { id: number; value?: unknown; failure?: string };

/** Either end of Node's channel between two processes. */
interface Peer {
  send(message: object, sent: (error: Error | null) => void): unknown;
  on(event: 'message', listener: (message: Question | Answer) => void): unknown;
  on(event: 'disconnect', listener: () => void): unknown;
}

/** Calls functions in another process, and answers its calls. */
export class Channel<Theirs extends Calls> {
  private readonly waiting = new Map<number, (answer: Answer) => void>();
  private lastId = 0;

  constructor(
    private readonly peer: Peer,
    private readonly ours: Calls,
  ) {
    peer.on('message', (message) => ('name' in message ? this.answer(message) : this.settle(message)));
    peer.on('disconnect', () => {
      for (const id of this.waiting.keys()) this.settle({ id, failure: GONE });
    });
  }

  ask<Name extends keyof Theirs>(name: Name, ...args: Parameters<Theirs[Name]>) {
    const id = ++this.lastId;
    return new Promise<Awaited<ReturnType<Theirs[Name]>>>((resolve, reject) => {
      this.waiting.set(id, ({ value, failure }) => {
        if (failure === undefined) resolve(value as Awaited<ReturnType<Theirs[Name]>>);
        else reject(new VaultError('not_ready', failure));
      });
      this.peer.send({ id, name, args }, (error) => error && this.settle({ id, failure: GONE }));
    });
  }

  private settle(answer: Answer): void {
    this.waiting.get(answer.id)?.(answer);
    this.waiting.delete(answer.id);
  }

  private async answer({ id, name, args }: Question): Promise<void> {
    const answer: Answer = { id };
    try {
      answer.value = await this.ours[name]?.(...args);
    } catch (error) {
      answer.failure = describeFailure(error);
    }
    // Whoever has gone needs no answer.
    this.peer.send(answer, () => {});
  }
}

const GONE = 'Another process of this server has ended.';
