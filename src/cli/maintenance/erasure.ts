import { keptByPause, resumeErasure } from '../../documents/controls/expiry.js';
import { VaultError } from '../../errors.js';
import { withVault } from '../operator.js';
import { counted, print, printJson } from '../output.js';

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
