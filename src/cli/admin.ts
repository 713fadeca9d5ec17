import { recoverAdmin } from '../access/accounts/first-admin.js';
import { findByEmail } from '../access/accounts/user-rows.js';
import { VaultError } from '../errors.js';
import { parseEmail } from '../text/email.js';
import { withVault } from './operator.js';
import { print, printable, tell } from './output.js';
import { confirm } from './remote/prompt.js';

export async function resetAdmin(typed: string, { yes }: { yes?: boolean }): Promise<void> {
  const { email, password, created } = await withVault(async (vault) => {
    const address = parseEmail(typed);
    const mustAsk = !yes && process.stdin.isTTY && address && !(await findByEmail(vault.db, typed));
    if (mustAsk && !(await confirm(`There is no account ${address}. Create it, as a new admin?`))) {
      throw new VaultError('not_found', 'Nothing was changed.');
    }
    return recoverAdmin(vault, typed);
  });
  const outcome = created
    ? `Created a new admin account, ${email}. If that is a typo, remove it with \`cryptguard users rm\`. Its`
    : `${email} is an admin. Its sessions, API keys and links have ended. The new`;
  tell(printable(`${outcome} password is shown once:`));
  print(password);
}
