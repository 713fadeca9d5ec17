import { keptByPause, resumeErasure } from '../../documents/controls/expiry.js';
import { VaultError } from '../../errors.js';
import { findBroughtBack } from '../../maintenance/backup/erased-since.js';
import { withVault } from '../operator.js';
import { counted, EXIT, print, printJson } from '../output.js';
import { describeBroughtBack, readErasures } from './erased-since.js';

export async function status({ json }: { json?: boolean }): Promise<void> {
  const { pausedSince, expired } = await withVault(async (vault) => ({
    pausedSince: vault.milestones.erasurePausedAt ?? null,
    expired: await keptByPause(vault),
  }));
  if (json) return printJson({ pausedSince, expired });
  if (!pausedSince) return print('Erasure is not paused.');
  for (const id of expired) print(id);
  print(`Erasure has been paused since ${pausedSince}.`);
  print(`Resuming it would erase ${counted(expired.length, 'document')} whose expiry has passed.`);
}

export async function resume({ yes, json }: { yes?: boolean; json?: boolean }): Promise<void> {
  const expired = await withVault(async (vault) => {
    const ids = await keptByPause(vault);
    if (ids.length > 0 && !yes) {
      const loss = `This would erase ${counted(ids.length, 'document')} for good.`;
      throw new VaultError('conflict', `${loss} \`cryptguard erasure status\` lists them. Add --yes to go on.`);
    }
    if (vault.milestones.erasurePausedAt) await resumeErasure(vault, ids.length);
    return ids;
  });
  if (json) printJson({ expired });
  else print(`Erasure goes on. The server will now erase ${counted(expired.length, 'expired document')}.`);
}

export async function check(paths: string[], { eraseAgain, json }: { eraseAgain?: boolean; json?: boolean }) {
  const broughtBack = await withVault(async (vault) =>
    findBroughtBack(vault, await readErasures(paths, vault.signing, vault.vaultId), { eraseAgain }),
  );
  if (json) printJson({ broughtBack });
  else print(describeBroughtBack(broughtBack));
  if (broughtBack.some(({ erasedAgain }) => !erasedAgain)) process.exitCode = EXIT.failure;
}
