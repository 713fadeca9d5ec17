import argon2 from 'argon2';
import { Slots } from '../../slots.js';

export const MIN_PASSWORD_LENGTH = 8;
export const MAX_PASSWORD_LENGTH = 1024;

const ARGON2 = { type: argon2.argon2id, memoryCost: 46 * 1024, timeCost: 2, parallelism: 1 } as const;
const MAX_RUNNING = 2;
const MAX_WAITING = 500;

/** Argon2id, a few at a time: each run takes 46 MiB and a thread that file I/O also needs. */
export class Passwords {
  private readonly slots = new Slots(MAX_RUNNING, MAX_WAITING, 'Too many passwords are waiting to be checked.');

  hash(password: string): Promise<string> {
    return this.slots.run(() => argon2.hash(password.normalize('NFKC'), ARGON2));
  }

  /** Without a hash it does the same work and says no, so that timing does not tell which accounts exist. */
  async matches(hash: string | null | undefined, password: string): Promise<boolean> {
    if (hash) return this.slots.run(() => argon2.verify(hash, password.normalize('NFKC')));
    await this.hash(password);
    return false;
  }
}
