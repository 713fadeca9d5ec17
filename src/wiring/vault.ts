import { seedRoles } from '../access/accounts/roles.js';
import { Limits } from '../access/credentials/limits.js';
import { Passwords } from '../access/credentials/passwords.js';
import { Principals } from '../access/credentials/principals.js';
import { OPERATOR } from '../audit/entry.js';
import { Events } from '../audit/events.js';
import { startLog } from '../audit/head.js';
import { Recorder } from '../audit/recorder.js';
import { Sequencer } from '../audit/sequencer.js';
import { badSetting } from '../config/env.js';
import type { Settings } from '../config/settings.js';
import { derivePurposeKeys } from '../crypto/purpose-keys.js';
import { type SigningKeys, signingKeys } from '../crypto/signing-keys.js';
import { lock } from '../db/database.js';
import { Catalogue } from '../documents/catalogue.js';
import { ErasurePause } from '../documents/erasure-pause.js';
import { Bulk } from '../documents/transfer/bulk.js';
import { RecentVerifications } from '../documents/verify-blob.js';
import { VaultError } from '../errors.js';
import type { KeyRing } from '../keys/key-ring.js';
import { openKeyRing } from '../keys/open-key-ring.js';
import { newVaultSecret, readStoredSecret, storeSecret, unwrapSecret, type VaultSecret } from '../keys/vault-secret.js';
import type { Vault } from '../maintenance/context.js';
import { holdsData } from '../maintenance/holds-data.js';
import { assertNodesTrust } from '../maintenance/nodes.js';
import { Outage } from '../maintenance/outages.js';
import { Seals } from '../seals/seals.js';
import { Slots } from '../slots.js';
import type { Logger } from '../telemetry/logger.js';
import { createMetrics } from '../telemetry/metrics.js';
import { Watermarker } from '../watermark/watermarker.js';
import { Closers } from './closers.js';
import { openStores, type Stores } from './stores.js';
import { FORMAT, timeOfUpgrade } from './upgrade.js';

const MAX_WAITING_REPORTS = 8;

export type OpenVault = Vault & { close(): Promise<void> };

export interface OpenOptions {
  /** Whether empty stores become a new vault. Otherwise they are an error. */
  create: boolean;
  /** Stores that are already open. The vault closes them. */
  stores?: Stores | undefined;
}

/** Opens the stores and the keys, and builds everything else from them. It starts no job and serves nothing. */
export function openVault(settings: Settings, logger: Logger, options: OpenOptions): Promise<OpenVault> {
  return Closers.opening(async (closers) => {
    closers.add(() => options.stores?.close());
    const { ring, signing } = await openKeys(settings);
    closers.add(() => ring.close());
    const stores = options.stores ?? (await openStores(settings, logger));
    closers.add(stores.close);

    if (options.create) await createIfEmpty(stores, ring, signing, logger);
    const stored = await readStoredSecret(stores.db);
    if (!stored)
      throw new VaultError('not_found', 'There is no vault here. Check DATABASE_URL and CRYPTGUARD_DATA_DIR.');

    const secret = await unwrapSecret(stored, ring, signing);
    await assertNodesTrust(stores.db, signing);
    const vault = await assemble(settings, logger, stores, { ring, signing, ...secret });
    closers.add(() => Promise.all([vault.bulk.close(), vault.watermarker.close()]));
    closers.add(() => vault.sequencer.finish().catch((error) => logger.warn({ error }, 'Entries are left to sign')));
    return { ...vault, close: closers.close };
  });
}

export async function openKeys(settings: Settings): Promise<{ ring: KeyRing; signing: SigningKeys }> {
  return { signing: await openSigningKeys(settings), ring: await openKeyRing(settings.masterKeys) };
}

export async function openSigningKeys({ signing }: Settings): Promise<SigningKeys> {
  if (!signing.privateKey) throw badSetting('CRYPTGUARD_SIGNING_KEY', 'is not set. Run `cryptguard init` to make one.');
  return signingKeys(signing.privateKey, signing.retired);
}

async function createIfEmpty(stores: Stores, ring: KeyRing, signing: SigningKeys, logger: Logger): Promise<void> {
  await stores.db.transaction(async (tx) => {
    await lock(tx, 'create');
    if (await readStoredSecret(tx)) return;
    if (await holdsData(tx, stores.blobs)) {
      throw new VaultError(
        'key_mismatch',
        "The stores hold a vault's data, but the database lacks that vault's secret. Point DATABASE_URL at the right " +
          'database or restore it. For a new vault, give it a CRYPTGUARD_DATA_DIR or CRYPTGUARD_S3_PREFIX of its own.',
      );
    }
    const created = newVaultSecret();
    const sealKey = derivePurposeKeys(created.secret).seal;
    const audit = new Recorder(stores.db, sealKey);
    await storeSecret(tx, created, ring, signing);
    await startLog(tx, created.vaultId, signing);
    await audit.within(tx, OPERATOR, async (change) => {
      const details = { vaultId: created.vaultId, masterKeyId: ring.activeId, format: FORMAT };
      change.record({ action: 'vault.create', details });
      await seedRoles(change, new Seals(sealKey, audit, logger));
    });
  });
}

async function assemble(
  settings: Settings,
  logger: Logger,
  { db, blobs }: Stores,
  secrets: VaultSecret & { ring: KeyRing; signing: SigningKeys },
): Promise<Vault> {
  const keys = derivePurposeKeys(secrets.secret);
  const audit = new Recorder(db, keys.seal);
  const seals = new Seals(keys.seal, audit, logger);
  const events = new Events(db, keys.seal);
  const absence = { maxMs: settings.maxAbsenceMs, countedFrom: await timeOfUpgrade(events, audit) };
  const erasurePause = new ErasurePause(events);
  await erasurePause.refresh();
  const base = { ...secrets, settings, logger, metrics: createMetrics(), db, blobs, keys, audit, events, seals };
  return {
    ...base,
    sequencer: new Sequencer(base),
    outages: [new Outage(base, 'key_service'), new Outage(base, 'storage')],
    passwords: new Passwords(),
    limits: new Limits(db, keys.token, settings.limits),
    principals: new Principals(db, seals, keys.token, absence),
    erasurePause,
    catalogue: new Catalogue(db, seals, erasurePause),
    reports: new Slots(settings.reportConcurrency, MAX_WAITING_REPORTS, 'Too many reports are being made.'),
    bulk: new Bulk(),
    verifications: new RecentVerifications(settings.rangeReuseMs),
    watermarker: new Watermarker(keys.watermark, settings.watermark),
  };
}
