import { ChevronRight, FolderPlus } from 'lucide-preact';
import { useEffect, useRef, useState } from 'preact/hooks';
import { api } from '../../../api/index.js';
import { useList } from '../../../hooks/use-list.js';
import { useLoad } from '../../../hooks/use-load.js';
import { attempt, Button, Dialog, Loaded, openDialog, useClose } from '../../../ui/index.js';
import { loadHome } from '../addresses.js';
import { Breadcrumbs, titleOf } from '../breadcrumbs.js';
import { type Entry, mayAddTo, ROOT_ID } from '../entry.js';
import { EntryIcon } from '../kinds.js';
import { NewFolderDialog } from './naming.js';

interface PickerProps {
  title: string;
  submit: string;
  /** Without one it starts in the private folder. */
  startId?: string | null | undefined;
  /** These folders cannot be entered, since nothing goes into itself. */
  without?: Entry[];
  onPick(folder: Entry): Promise<unknown>;
}

export function FolderPicker({ title, submit, startId, without = [], onPick }: PickerProps) {
  const close = useClose();
  const [id, setId] = useState(startId);
  const folder = useLoad(async () => {
    const home = await loadHome();
    return api.item({ kind: 'folder', id: id ?? home?.id ?? ROOT_ID });
  }, [id]);

  function pick(chosen: Entry) {
    close();
    attempt(() => onPick(chosen));
  }

  return (
    <Dialog title={title}>
      <div class="picker">
        <Loaded from={folder}>{(shown) => <Subfolders folder={shown} without={without} onEnter={setId} />}</Loaded>
      </div>
      {folder.data && !mayAddTo(folder.data) && <p class="hint">You cannot add anything here. Open another folder.</p>}
      <div class="form-buttons">
        <Button
          icon={FolderPlus}
          disabled={!folder.data || !mayAddTo(folder.data)}
          onClick={() =>
            openDialog(<NewFolderDialog parent={folder.data as Entry} onMade={(made) => setId(made.id)} />)
          }
        >
          New folder
        </Button>
        <span class="grow" />
        <Button
          variant="primary"
          disabled={!folder.data || !mayAddTo(folder.data)}
          onClick={() => pick(folder.data as Entry)}
        >
          {submit}
        </Button>
      </div>
    </Dialog>
  );
}

function Subfolders({ folder, without, onEnter }: { folder: Entry; without: Entry[]; onEnter(id: string): void }) {
  const children = useList(() => api.children(folder.id, { kind: 'folder' }), [folder.id]);
  const heading = useRef<HTMLHeadingElement>(null);
  // The button that led here has gone.
  useEffect(() => heading.current?.focus(), []);

  return (
    <>
      <Breadcrumbs folder={folder} onPick={onEnter} />
      <h3 ref={heading} tabIndex={-1}>
        {titleOf(folder)}
      </h3>
      <div class="picker-folders">
        <Loaded from={children} empty={<p class="state">There are no folders in here.</p>}>
          {(folders) =>
            folders.map((child) => (
              <button
                key={child.id}
                type="button"
                disabled={without.some(({ id }) => id === child.id)}
                onClick={() => onEnter(child.id)}
              >
                <EntryIcon entry={child} />
                <span class="clip grow">{titleOf(child)}</span>
                <ChevronRight />
              </button>
            ))
          }
        </Loaded>
      </div>
    </>
  );
}
