import type { SequencedContext } from '../audit/sequencer.js';
import type { DocumentContext } from '../documents/context.js';
import type { VaultSecret } from '../keys/vault-secret.js';

/** An open vault: everything that a request, a job or an operator's command works with. */
export interface Vault extends DocumentContext, SequencedContext, VaultSecret {}
