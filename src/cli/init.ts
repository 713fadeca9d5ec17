import { holdsVault } from '../config/data-dir.js';
import { envFilePath, newMasterKeyLine, newSigningKeyLine } from '../config/env-file.js';
import { generateMissingKeys, missingKeys } from '../wiring/first-keys.js';
import { openStores } from '../wiring/stores.js';
import { commandLogger, loadSettings } from './operator.js';
import { print, tell } from './output.js';

export async function init(options: { print?: boolean }): Promise<void> {
  if (options.print) return print(`${newMasterKeyLine()}\n${newSigningKeyLine()}`);

  const settings = loadSettings();
  if (missingKeys(settings).length === 0) return tell('The keys are already set. Nothing was changed.');
  const { database, s3, dataDir } = settings;
  const mayHoldData = database.url || s3 || holdsVault(dataDir);
  const stores = mayHoldData ? await openStores(settings, commandLogger(settings)) : undefined;
  try {
    if (await generateMissingKeys(process.env, stores)) warnToBackUp();
  } finally {
    await stores?.close();
  }
}

export function warnToBackUp(): void {
  tell(`\nNew keys were written to ${envFilePath(process.env)}.`);
  tell('BACK UP THIS FILE, apart from the data. Without it, nothing in the vault can ever be read again.\n');
}
