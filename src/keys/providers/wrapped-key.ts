import { VaultError } from '../../errors.js';

export const KEY_BYTES = 32;

/** Only for bytes that are proven wrong: this error raises an alert. */
export function wrongWrappedKey(masterKeyId: string): VaultError {
  return new VaultError(
    'integrity_failure',
    `The wrapped key was altered, belongs elsewhere, or was not made by the key configured as ${masterKeyId}.`,
  );
}
