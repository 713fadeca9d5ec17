import type { Checkpoint } from '../../crypto/checkpoint.js';

/** What a check that passed has shown, in words for the command line and for the browser alike. */
export interface Verdict {
  /** The first sentence is the main finding. */
  proven: string[];
  table?: Table;
  /** Who beside the vault vouches for it, and for which time. */
  vouched: string[];
  notProven: string[];
  /** The proof holds, but it cannot be compared with the file that came with it. */
  isPartial?: boolean;
  /** The same for programs. */
  facts: object;
}

export interface Table {
  title: string;
  heading: string[];
  rows: string[][];
}

export const plain = ({ origin, size, root }: Checkpoint) => ({ origin, size, root: root.toString('base64') });
