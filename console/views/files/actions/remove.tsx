import { api } from '../../../api/index.js';
import { FormDialog, openDialog } from '../../../ui/index.js';
import { closePanel, panelTarget } from '../addresses.js';
import { type Entry, refOf } from '../entry.js';
import { describe, forEach } from './each.js';

export function moveToTrash(entries: Entry[]): Promise<void> {
  return forEach(entries, {
    done: 'moved to the trash',
    run: (entry) => api.moveToTrash(refOf(entry)).then(() => leavePanel(entry)),
    undo: ({ id }) => api.restore(id),
  });
}

export function confirmErasure(entries: Entry[], erase = ({ id }: Entry) => api.deleteDocument(id)): void {
  const run = (entry: Entry) => erase(entry).then(() => leavePanel(entry));
  const begin = () => void forEach(entries, { done: 'erased', run });
  openDialog(
    <FormDialog title={`Erase ${describe(entries)}?`} submit="Erase for good" danger onSubmit={begin}>
      <p>The content and its key are destroyed. Nobody can bring them back.</p>
    </FormDialog>,
  );
}

function leavePanel({ id }: Entry): void {
  if (panelTarget()?.id === id) closePanel();
}
