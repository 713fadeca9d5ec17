import { Clock, FileQuestion, Upload, Users } from 'lucide-preact';
import { api } from '../../../api/index.js';
import { can, me } from '../../../state/session.js';
import { Button, Empty, Page } from '../../../ui/index.js';
import { isAtHome } from '../addresses.js';
import { type Entry, entryOf } from '../entry.js';
import { ACCESS, PLACE, SIZE, UPLOADED } from '../list/columns.js';
import { EntryList, useEntries } from '../list/entry-list.js';
import { WithPanel } from '../list/with-panel.js';
import { chooseUploads, DropZone } from '../uploads/intake.js';

// The pages that gather files from many places.

export function Recent() {
  const empty = (
    <Empty icon={Clock} title="Nothing has been uploaded yet">
      What you and your colleagues upload will show here.
    </Empty>
  );
  const list = useEntries(() => api.recent(), [], 100);
  return (
    <WithPanel>
      <Page title="Recent" description="The newest uploads among all that you can open.">
        <EntryList label="Recent" list={list} columns={[PLACE, UPLOADED, SIZE]} empty={empty} />
      </Page>
    </WithPanel>
  );
}

async function* sharedWithMe(): AsyncGenerator<Entry> {
  const { id, departments } = me();
  const { items, documents, everything } = await api.whatCanOpen(id);
  yield* items.filter(({ path }) => !isAtHome(path));
  // Someone who can open everything finds these under Unfiled, and would here have to read through all of them.
  if (everything || departments.length === 0) return;
  for await (const document of documents) if ((document.heirId ?? document.ownerId) !== id) yield entryOf(document);
}

export function Shared() {
  const empty = (
    <Empty icon={Users} title="Nothing is shared with you yet">
      When a colleague gives you or your department access to something, it will show here.
    </Empty>
  );
  const list = useEntries(sharedWithMe);
  return (
    <WithPanel>
      <Page title="Shared with me" description="What you or your departments have been given access to.">
        <EntryList label="Shared with me" list={list} byName columns={[PLACE, ACCESS, SIZE]} empty={empty} />
      </Page>
    </WithPanel>
  );
}

async function* unfiled(): AsyncGenerator<Entry> {
  for await (const document of api.documents({ unfiled: true })) yield entryOf(document);
}

export function Unfiled() {
  const empty = (
    <Empty icon={FileQuestion} title="Everything is filed">
      Documents that a guest or a program uploads without a folder will show here.
    </Empty>
  );
  const upload = can('documents:upload') && (
    <Button icon={Upload} onClick={() => chooseUploads('files')}>
      Upload
    </Button>
  );
  const list = useEntries(unfiled, [], 500);
  return (
    <WithPanel>
      <Page title="Unfiled" description="Documents that are in no folder. Select some to file them." actions={upload}>
        <EntryList label="Unfiled" list={list} columns={[UPLOADED, SIZE]} empty={empty} />
        {upload && <DropZone label="Drop to upload without a folder" />}
      </Page>
    </WithPanel>
  );
}
