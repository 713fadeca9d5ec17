import { FileCheck, FolderInput, RotateCcw, Trash2 } from 'lucide-preact';
import { api } from '../../../api/index.js';
import { can } from '../../../state/session.js';
import { count } from '../../../text/format.js';
import { Button, Empty, FormDialog, openDialog, Page, toast } from '../../../ui/index.js';
import { askForCertificate, offerCertificate } from '../../certificate.js';
import type { Action } from '../actions/choices.js';
import { describe, forEach } from '../actions/each.js';
import { FolderPicker } from '../actions/folder-picker.js';
import { confirmErasure } from '../actions/remove.js';
import { change } from '../changes.js';
import type { Entry } from '../entry.js';
import { ERASES, FORMER_PLACE, SIZE } from '../list/columns.js';
import { EntryList, useEntries } from '../list/entry-list.js';
import { WithPanel } from '../list/with-panel.js';

export function Trash() {
  const list = useEntries(() => api.trash(), [], 500);
  const empty = (
    <Empty icon={Trash2} title="The trash is empty">
      What you delete waits here for a while, so that you can restore it.
    </Empty>
  );
  const emptying = Boolean(list.data?.length) && (
    <Button icon={Trash2} onClick={confirmEmptying}>
      Empty the trash
    </Button>
  );
  const actions = (
    <>
      {can('documents:delete') && (
        <Button icon={FileCheck} onClick={askForCertificate}>
          Certificate of erasure
        </Button>
      )}
      {emptying}
    </>
  );
  return (
    <WithPanel>
      <Page title="Trash" description="Deleted items count toward the quota until they are erased." actions={actions}>
        <EntryList label="Trash" list={list} columns={[FORMER_PLACE, ERASES, SIZE]} choices={choicesOf} empty={empty} />
      </Page>
    </WithPanel>
  );
}

function choicesOf(entries: Entry[]): Action[] {
  // Folders above come back first, so that what was deleted from them has a place to return to.
  const topDown = entries.toSorted((a, b) => (a.path?.length ?? 0) - (b.path?.length ?? 0));
  const restore = (folder?: Entry) =>
    forEach(topDown, { done: 'restored', run: ({ id }) => api.restore(id, { parentId: folder?.id }) });
  const restoreElsewhere = () =>
    openDialog(<FolderPicker title={`Restore ${describe(entries)}`} submit="Restore here" onPick={restore} />);
  const erase = () => confirmErasure(topDown.toReversed(), 'itemId');
  return [
    { label: 'Restore', icon: RotateCcw, isForMany: true, run: () => restore() },
    { label: 'Restore elsewhere', icon: FolderInput, isForMany: true, run: restoreElsewhere },
    { label: 'Erase', icon: Trash2, isForMany: true, danger: true, shortcut: 'Delete', run: erase },
  ];
}

function confirmEmptying(): void {
  async function emptyIt() {
    const { erased, kept, certificate } = await change(api.emptyTrash());
    const rest = kept > 0 ? ` Kept ${count(kept, 'item')}: protected, or not yours to erase.` : '';
    toast(`Erased ${count(erased, 'item')}.${rest}`, certificate && offerCertificate(certificate));
  }
  openDialog(
    <FormDialog title="Empty the trash?" submit="Erase for good" danger onSubmit={emptyIt}>
      <p>All in it that you may erase is destroyed, also what colleagues put there. This cannot be undone.</p>
    </FormDialog>,
  );
}
