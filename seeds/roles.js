import { seedRoles } from '../src/access/accounts/roles.js';
import { OPERATOR } from '../src/audit/entry.js';
import { commandLogger, loadSettings } from '../src/cli/operator.js';
import { openVault } from '../src/wiring/vault.js';

/** Adds the built-in roles that are missing. Roles are sealed, so this goes through the vault and needs its keys. */
export async function seed() {
  const settings = loadSettings();
  const vault = await openVault(settings, commandLogger(settings), { create: true });
  await vault.audit.transaction(OPERATOR, (change) => seedRoles(change, vault.seals)).finally(vault.close);
}
