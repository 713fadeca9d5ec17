import { FolderOpen, FolderPlus, FolderUp, Info, SearchX, Upload } from 'lucide-preact';
import { useState } from 'preact/hooks';
import { api } from '../../../api/index.js';
import { useLoad } from '../../../hooks/use-load.js';
import { useSettled } from '../../../hooks/use-settled.js';
import type { ViewProps } from '../../../state/router.js';
import { Button, Empty, IconButton, Loaded, openDialog, Page } from '../../../ui/index.js';
import { NewFolderDialog } from '../actions/naming.js';
import { loadHome, openPanel } from '../addresses.js';
import { Breadcrumbs, titleOf } from '../breadcrumbs.js';
import { useLive } from '../changes.js';
import { type Entry, isFixed, mayAddTo, ROOT_ID } from '../entry.js';
import { MODIFIED, PLACE, SIZE } from '../list/columns.js';
import { EntryList, PAGE, useEntries } from '../list/entry-list.js';
import { WithPanel } from '../list/with-panel.js';
import { chooseUploads, DropZone } from '../uploads/intake.js';
import { Arrivals } from './drop-links.js';

export function AnyFolder({ params }: ViewProps) {
  return <Folder findId={async () => params.id ?? ROOT_ID} />;
}

export function MyFiles() {
  return <Folder findId={async () => (await loadHome())?.id ?? ROOT_ID} />;
}

function Folder({ findId }: { findId(): Promise<string> }) {
  const folder = useLive(
    useLoad(async () => {
      await loadHome();
      return api.item({ kind: 'folder', id: await findId() });
    }),
  );
  if (folder.data) return <Content folder={folder.data} />;
  if (folder.error === undefined) return <Loaded from={folder}>{() => null}</Loaded>;
  return (
    <Page title="Folder" above={<a href="#/folders">All folders</a>}>
      <Loaded from={folder}>{() => null}</Loaded>
    </Page>
  );
}

function Content({ folder }: { folder: Entry }) {
  const [typed, setTyped] = useState('');
  const q = useSettled(typed.trim());
  const list = useEntries(
    () => (q ? api.search({ q, folder: folder.id, limit: PAGE }) : api.children(folder.id, { limit: PAGE })),
    [q],
  );
  const title = titleOf(folder);
  const finder = (
    <input
      type="search"
      class="finder"
      aria-label="Find in this folder"
      placeholder="Find in this folder"
      autocomplete="off"
      value={typed}
      onInput={(event) => setTyped(event.currentTarget.value)}
    />
  );
  const nothingFound = (
    <Empty icon={SearchX} title="Nothing here matches">
      Try fewer words. Names and metadata are searched, but not what the files say.
    </Empty>
  );

  return (
    <WithPanel>
      <Page
        title={title}
        tabTitle="Files"
        above={<Breadcrumbs folder={folder} />}
        actions={<Actions folder={folder} />}
      >
        <Arrivals />
        <EntryList
          label={title}
          list={list}
          byName
          columns={q ? [PLACE, MODIFIED, SIZE] : [MODIFIED, SIZE]}
          tools={(typed || q || list.data?.length !== 0) && finder}
          empty={q ? nothingFound : <EmptyFolder folder={folder} />}
        />
        {mayAddTo(folder) && <DropZone folderId={folder.id} label={`Drop to upload to ${title}`} />}
      </Page>
    </WithPanel>
  );
}

function Actions({ folder }: { folder: Entry }) {
  return (
    <>
      {mayAddTo(folder) && (
        <>
          <Button variant="primary" icon={Upload} onClick={() => chooseUploads('files', folder.id)}>
            Upload
          </Button>
          <Button icon={FolderPlus} onClick={() => openDialog(<NewFolderDialog parent={folder} />)}>
            New folder
          </Button>
          <IconButton icon={FolderUp} label="Upload a folder" onClick={() => chooseUploads('folder', folder.id)} />
        </>
      )}
      {folder.level && !isFixed(folder) && (
        <IconButton icon={Info} label="Details of this folder" onClick={() => openPanel(folder)} />
      )}
    </>
  );
}

function EmptyFolder({ folder }: { folder: Entry }) {
  return (
    <Empty icon={FolderOpen} title="This folder is empty">
      {mayAddTo(folder)
        ? 'Drag files or whole folders here, or choose Upload.'
        : 'Files will show here when someone adds them.'}
    </Empty>
  );
}
