import type { BlobStore } from '../blobs/blob-store.js';
import type { Settings } from '../config/settings.js';
import type { PurposeKeys } from '../crypto/purpose-keys.js';
import type { SigningKeys } from '../crypto/signing-keys.js';
import type { Database } from '../db/database.js';
import type { Logger } from '../telemetry/logger.js';
import type { Metrics } from '../telemetry/metrics.js';
import type { Events } from './events.js';
import type { Recorder } from './recorder.js';

/** What this room works with. */
export interface AuditContext {
  vaultId: string;
  settings: Settings;
  db: Database;
  blobs: BlobStore;
  audit: Recorder;
  events: Events;
  keys: PurposeKeys;
  signing: SigningKeys;
  logger: Logger;
  metrics: Metrics;
}
