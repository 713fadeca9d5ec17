import { api, type Filed } from '../../../api/index.js';
import { useLoad } from '../../../hooks/use-load.js';
import { Dialog, Form, Loaded, Notice, openDialog, useClose } from '../../../ui/index.js';
import { placeName, titleOf } from '../breadcrumbs.js';
import { type Entry, LEVEL_NAMES } from '../entry.js';
import { describe, forEach } from './each.js';
import { FolderPicker } from './folder-picker.js';

export function chooseFiling(entries: Entry[]): void {
  const review = async (folder: Entry) => openDialog(<Review entries={entries} folder={folder} />);
  openDialog(<FolderPicker title={`File ${describe(entries)}`} submit="File here" onPick={review} />);
}

function linesOf({ gains, losses }: Filed): string[] {
  return [...gains, ...losses].map(({ name, level }) => `${name}: ${level ? LEVEL_NAMES[level] : 'No access'}`);
}

/** Filing can open a document to other people, so a dry run shows them first. */
function Review({ entries, folder }: { entries: Entry[]; folder: Entry }) {
  const close = useClose();
  const filing = { path: folder.path as string, ifTaken: 'rename' } as const;
  const changes = useLoad(async () => {
    const lines = new Set<string>();
    for (const { id } of entries) {
      for (const line of linesOf(await api.fileDocument(id, { ...filing, dryRun: true }))) lines.add(line);
    }
    return [...lines];
  });

  function file() {
    close();
    const acceptAccessChange = Boolean(changes.data?.length);
    const run = ({ id }: Entry) => api.fileDocument(id, { ...filing, acceptAccessChange });
    forEach(entries, { done: `filed in ${titleOf(folder)}`, run });
  }

  return (
    <Dialog title={`File ${describe(entries)}`}>
      <Loaded from={changes}>
        {(lines) => (
          <Form submit="File" onSubmit={file} onCancel={close}>
            <p>
              The folder is <span class="strong">{placeName(filing.path)}</span>. A name that is taken gets a number.
            </p>
            {lines.length === 0 ? (
              <Notice tone="good">Nobody gains or loses access.</Notice>
            ) : (
              <Notice tone="warning">
                <p class="strong">This changes who has access.</p>
                {lines.map((line) => (
                  <p key={line}>{line}</p>
                ))}
              </Notice>
            )}
          </Form>
        )}
      </Loaded>
    </Dialog>
  );
}
