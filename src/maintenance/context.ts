import type { BrowserSignOn } from '../access/sso/browser-sign-on.js';
import type { SequencedContext } from '../audit/sequencer.js';
import type { Cancellation } from '../errors.js';
import type { SecretHistory } from '../keys/secret-history.js';
import type { VaultSecret } from '../keys/vault-secret.js';
import type { LogWatch } from '../seals/log-watch.js';
import type { Slots } from '../slots.js';
import type { TreeContext } from '../tree/context.js';
import type { Outage } from './outages.js';

/** An open vault: everything that a request, a job or an operator's command works with. */
export interface Vault extends TreeContext, SequencedContext, VaultSecret {
  /** A report may read the whole log, so only a few are made at once. */
  reports: Slots;
  history: SecretHistory;
  outages: Outage[];
  /** Undefined unless the console offers single sign-on. */
  browserSignOn: BrowserSignOn | undefined;
  watch: LogWatch;
}

/** How long work is watched and stopped. */
export interface Supervision {
  signal?: Cancellation | undefined;
  progress?: ((stage: string, done: number, total: number) => void) | undefined;
}

/** Something that is wrong with what is stored. */
export interface Finding {
  documentId?: string;
  problem: string;
}
