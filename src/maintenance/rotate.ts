import pMap from 'p-map';
import { type Actor, OPERATOR } from '../audit/entry.js';
import type { Change } from '../audit/recorder.js';
import { documentContext } from '../crypto/chunked-cipher.js';
import { lock, type Sql } from '../db/database.js';
import { FIRST_ID } from '../db/page.js';
import { hasCode } from '../errors.js';
import type { WrappedKey } from '../keys/key-ring.js';
import { storeSecret } from '../keys/vault-secret.js';
import type { Supervision, Vault } from './context.js';

export interface Rotation {
  masterKeyId: string;
  /** Whether keys that are already under this master key are rewrapped too. */
  everything: boolean;
  total: number;
  rewrapped: number;
  failed: number;
  startedAt: Date;
  finishedAt: Date | null;
}

const BATCH = 100;
const CONCURRENCY = 8;
const COLUMNS = 'master_key_id, everything, total, rewrapped, failed, started_at, finished_at';
const DUE = 'wrapped_key is not null and ($2 or master_key_id is distinct from $1)';

export async function readRotation(sql: Sql): Promise<Rotation | undefined> {
  return (await sql.query<Rotation>(`select ${COLUMNS} from key_rotation`))[0];
}

/** Rewraps and re-signs the vault secret, and sets out the rest. The same rotation, if unfinished, keeps its place. */
export function beginRotation(vault: Vault, actor: Actor, everything: boolean): Promise<Rotation> {
  const { ring, signing } = vault;
  return vault.audit.transaction(actor, async (change) => {
    await lock(change, 'rotation');
    await storeSecret(change, vault, ring, signing);
    const last = await readRotation(change);
    const resumed = last?.finishedAt === null && last.masterKeyId === ring.activeId && (last.everything || !everything);
    if (!resumed) {
      await change.query('delete from key_rotation');
      await change.query(
        `insert into key_rotation (last_id, ${COLUMNS})
         select $3, $1, $2, count(*), 0, 0, now(), null from documents where ${DUE}`,
        [ring.activeId, everything, FIRST_ID],
      );
    }
    const details = { masterKeyId: ring.activeId, signingKeyId: signing.active.kid, everything, resumed };
    change.record({ action: 'keys.rotate', details });
    return (await readRotation(change)) as Rotation;
  });
}

/** Works off the rotation to this node's active key, if one is under way. Nodes and commands take turns by batch. */
export async function continueRotation(vault: Vault, { signal, progress }: Supervision = {}) {
  for (;;) {
    const rotation = await readRotation(vault.db);
    if (!rotation || rotation.finishedAt || rotation.masterKeyId !== vault.ring.activeId) return rotation;
    progress?.('Data keys', rotation.rewrapped + rotation.failed, rotation.total);
    signal?.throwIfAborted();
    await vault.audit.transaction(OPERATOR, (change) => rewrapBatch(vault, change));
  }
}

interface Due extends WrappedKey {
  id: string;
}

/** Keys, place and entry commit together, so a crash at any point loses only the batch in hand. */
async function rewrapBatch(vault: Vault, change: Change): Promise<void> {
  const masterKeyId = vault.ring.activeId;
  await lock(change, 'rotation');
  const [place] = await change.query<{ lastId: string; everything: boolean }>(
    'select last_id, everything from key_rotation where finished_at is null and master_key_id = $1',
    [masterKeyId],
  );
  if (!place) return;
  const due = await change.query<Due>(
    `select id, master_key_id, wrapped_key as bytes from documents where ${DUE} and id > $3 order by id limit $4`,
    [masterKeyId, place.everything, place.lastId, BATCH],
  );
  const tried = await pMap(due, (key) => rewrap(vault, change, key), { concurrency: CONCURRENCY });
  const done = tried.flatMap((result) => result ?? []);
  // Matching the old bytes keeps a key that was erased meanwhile from coming back.
  await change.query(
    `update documents set master_key_id = $1, wrapped_key = given.new
     from unnest($2::uuid[], $3::bytea[], $4::bytea[]) as given (id, old, new)
     where documents.id = given.id and wrapped_key = given.old`,
    [masterKeyId, done.map(({ id }) => id), done.map(({ old }) => old), done.map(({ bytes }) => bytes)],
  );
  const counts = { rewrapped: done.length, failed: due.length - done.length, finished: due.length < BATCH };
  await change.query(
    `update key_rotation set last_id = $1, rewrapped = rewrapped + $2, failed = failed + $3,
       finished_at = case when $4 then now() end`,
    [due.at(-1)?.id ?? place.lastId, counts.rewrapped, counts.failed, counts.finished],
  );
  change.record({ action: 'keys.rewrap', details: { masterKeyId, ...counts } });
}

/** One bad key is logged and passed over. An outage fails the batch, which is then tried again. */
async function rewrap({ ring }: Vault, change: Change, key: Due) {
  try {
    return { id: key.id, old: key.bytes, bytes: (await ring.rewrap(key, documentContext(key.id))).bytes };
  } catch (error) {
    if (!hasCode(error, 'integrity_failure') && ring.ids.includes(key.masterKeyId)) throw error;
    change.record({ action: 'keys.rewrap', outcome: 'integrity_failure', documentId: key.id });
    return undefined;
  }
}
