import { existsSync } from 'node:fs';
import { mkdir } from 'node:fs/promises';
import { join } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { ApiError, type Client, safeName } from '../../../client/index.js';
import { PartialFile } from '../../../client/node/partial-file.js';
import { print, printable, printJson } from '../../output.js';
import { asKind, itemAt } from '../paths.js';
import { namesFolder, type SaveFlags } from '../save.js';

export async function downloadZip(
  client: Client,
  from: string,
  options: SaveFlags & { output: string; receipts?: boolean },
) {
  const { output, receipts, force = false, skipExisting, json } = options;
  const folder = asKind('folder', await itemAt(client, from));
  const archive = client.zip(folder.id, { receipts });
  if (output === '-') return pipeline(archive, process.stdout);

  const intoFolder = await namesFolder(output);
  if (intoFolder) await mkdir(output, { recursive: true });
  const path = intoFolder ? join(output, safeName(`${folder.name || 'vault'}.zip`)) : output;
  const skipped = !force && existsSync(path);
  if (skipped && !skipExisting) {
    throw new ApiError({ code: 'already_exists', detail: `${path} is already there. Add --force or --skip-existing.` });
  }
  if (!skipped) await PartialFile.write(path, archive, { overwrite: force });
  if (json) printJson([{ id: folder.id, path, skipped }]);
  else print(printable(skipped ? `${path} (already there)` : path));
}
