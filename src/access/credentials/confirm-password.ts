import type { Sql } from '../../db/database.js';
import { VaultError } from '../../errors.js';
import type { Sealed } from '../../seals/row-seal.js';
import { lockUser, readUser } from '../accounts/user-rows.js';
import type { AccessContext } from '../context.js';
import { USERS, type UserRow } from '../tables.js';
import { loginTarget } from './limits.js';
import type { Caller } from './principals.js';

/**
 * Asks a signed-in user for their password again, so that a stolen session cannot take the account over.
 * Hashing is too slow to hold a lock through, so this returns a way to lock the row if its password is still the same.
 */
export async function confirmPassword(
  { db, seals, passwords, limits }: AccessContext,
  caller: Caller,
  password: string,
): Promise<(tx: Sql) => Promise<Sealed<UserRow>>> {
  if (!caller.sessionId) throw new VaultError('forbidden', 'This needs a session from a password login.');
  const wrong = () => new VaultError('invalid_credentials', 'The current password is wrong.');
  const user = await readUser(db, caller.userId);
  seals.assertIntact(USERS, user);
  // A guess here would count against the local account that has the same email.
  if (user.issuer !== null) throw new VaultError('forbidden', 'This needs a session from a password login.');
  await limits.guess(loginTarget(user.email), caller.address, async () => {
    if (!(await passwords.matches(user.passwordHash, password))) throw wrong();
  });
  return async (tx) => {
    const locked = await lockUser(tx, user.id);
    if (locked.passwordHash !== user.passwordHash) throw wrong();
    return locked;
  };
}
