import { fold } from '../../../access/text.js';
import { ApiError, type Client, type Document, type Item, type UploadOptions } from '../../../client/index.js';
import { counted, print, printable, printJson, tell } from '../../output.js';
import { forEach } from '../lookup.js';
import { asKind, childPath, ensureFolder, vaultPath } from '../paths.js';
import { type LocalFile, localFile, sendFile } from '../send-file.js';
import type { Source } from '../sources.js';

interface Step {
  source: Source;
  parent: Item;
  /** What has the source's name in `parent` already. */
  existing: Item | undefined;
  /** Another source that the vault would take for the same name. */
  rival: Source | undefined;
}

/** Copies local files and folders into the folder `to`. A file that is there already gets a new version if it differs. */
export async function uploadTree(client: Client, sources: Source[], to: string, options: UploadOptions, json = false) {
  const steps = await stepsFor(client, sources, await ensureFolder(client, await vaultPath(client, to)));
  const documents: Document[] = [];
  let unchanged = 0;

  const take = async ({ source, parent, existing, rival }: Step) => {
    if (rival) throw clashWith(rival);
    const path = childPath(parent.path, source.name);
    if (source.children) {
      const folder = existing ? asKind('folder', existing) : await ensureFolder(client, path);
      for (const step of await stepsFor(client, source.children, folder)) steps.push(step);
      return;
    }
    const file = await localFile(source.path, source.name);
    if (existing && isUnchanged(file, existing)) {
      unchanged += 1;
      return;
    }
    const modifiedAt = file.stats?.mtime.toISOString();
    const document = await sendFile(client, file, { ...options, folder: parent.id, modifiedAt });
    documents.push(document);
    if (!json) print(printable(`${document.id}  ${path} (version ${document.version})`));
  };
  await forEach(steps, ({ source }) => source.path, take);
  if (json) printJson(documents);
  if (unchanged > 0) tell(`Skipped ${counted(unchanged, 'unchanged file')}.`);
}

async function stepsFor(client: Client, sources: Source[], parent: Item): Promise<Step[]> {
  const present = new Map<string, Item>();
  for await (const item of client.children(parent.id)) present.set(fold(item.name), item);

  const namesakes = new Map<string, Source[]>();
  for (const source of sources) {
    const key = fold(source.name);
    namesakes.set(key, [...(namesakes.get(key) ?? []), source]);
  }
  return sources.map((source) => {
    const key = fold(source.name);
    const rival = namesakes.get(key)?.find((other) => other !== source);
    return { source, parent, existing: present.get(key), rival };
  });
}

function isUnchanged({ stats }: LocalFile, existing: Item): boolean {
  const { size, modifiedAt } = asKind('file', existing);
  return stats?.size === size && stats.mtime.getTime() === Date.parse(modifiedAt);
}

/** Neither is sent: which of them the vault's file stands for could change from one run to the next. */
function clashWith(rival: Source): ApiError {
  const detail = `Not uploaded: in the vault it would have the same name as ${rival.path}. Rename one of them.`;
  return new ApiError({ code: 'already_exists', detail });
}
