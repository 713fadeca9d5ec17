import { OPERATOR } from '../../audit/entry.js';
import { VaultError } from '../../errors.js';
import { keyStatus, type MasterKeyStatus } from '../../maintenance/key-status.js';
import { beginRotation, continueRotation } from '../../maintenance/rotate.js';
import { openSigningKeys } from '../../wiring/vault.js';
import { keysNotFound } from '../find-vault.js';
import { loadSettings, withVault } from '../operator.js';
import { counted, EXIT, print, printJson, printTable, tell } from '../output.js';
import { withProgress } from '../progress.js';

export async function rotate({ all = false, json }: { all?: boolean; json?: boolean }): Promise<void> {
  const rotation = await withVault(async (vault) => {
    await beginRotation(vault, OPERATOR, all);
    const ended = await withProgress('items', (progress) => continueRotation(vault, { progress }));
    if (ended?.masterKeyId === vault.ring.activeId) return ended;
    throw new VaultError('conflict', 'A rotation to another master key has replaced this one.');
  });
  const { rewrapped, failed, masterKeyId } = rotation;
  if (json) printJson(rotation);
  else print(`The vault secret and ${counted(rewrapped, 'data key')} were rewrapped under ${masterKeyId}.`);
  if (failed === 0) return;
  tell(`${counted(failed, 'data key')} could not be unwrapped. \`cryptguard verify\` names the documents.`);
  process.exitCode = EXIT.failure;
}

export async function status({ json }: { json?: boolean }): Promise<void> {
  const found = await withVault(keyStatus);
  if (json) return printJson(found);
  const { masterKeys, signingKeys, rotation, maxAgeDays } = found;
  printTable(
    ['MASTER KEY', 'DATA KEYS', 'VAULT SECRET', 'SINCE', 'STATE'],
    masterKeys.map((key) => {
      const since = key.inUseSince?.toISOString().slice(0, 10);
      return [key.id, key.dataKeys, key.wrapsVaultSecret ? 'yes' : 'no', since, stateOf(key)];
    }),
  );
  print();
  printTable(
    ['SIGNING KEY', 'RECEIPTS', 'STATE'],
    signingKeys.map(({ kid, receipts, active }) => [kid, receipts, active ? 'active' : 'retired; keep it listed']),
  );
  if (rotation && !rotation.finishedAt) {
    print(`\nA rotation to ${rotation.masterKeyId} has done ${rotation.rewrapped} of ${rotation.total} data keys.`);
  }
  for (const { id } of masterKeys.filter((key) => key.overdue)) {
    print(`\nWARNING: ${id} has been in use for over ${maxAgeDays} days. Add a new key, then rotate.`);
  }
}

function stateOf({ active, configured, removable }: MasterKeyStatus): string {
  if (!configured) return 'MISSING from the settings';
  if (active) return 'active';
  return removable ? 'can be removed, though older backups need it' : 'still needed; rotate first';
}

export async function printPublicKeys(): Promise<void> {
  const settings = loadSettings();
  if (!settings.signing.privateKey) throw keysNotFound(['CRYPTGUARD_SIGNING_KEY']);
  for (const { publicKey } of (await openSigningKeys(settings)).trusted) {
    print(publicKey.export({ type: 'spki', format: 'pem' }).toString().trim());
  }
}
