import { api } from '../../../api/index.js';
import { FormDialog, openDialog } from '../../../ui/index.js';
import { offerCertificate } from '../../certificate.js';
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

/** `ids` says whether the entries stand for documents, or for items of the trash. */
export function confirmErasure(entries: Entry[], ids: 'documentId' | 'itemId' = 'documentId'): void {
  async function run(entry: Entry) {
    await (ids === 'itemId' ? api.eraseFromTrash(entry.id) : api.deleteDocument(entry.id));
    leavePanel(entry);
  }
  function offer(erased: Entry[]) {
    const erasedIds = erased.map(({ id }) => id);
    return offerCertificate(ids === 'itemId' ? { itemId: erasedIds } : { documentId: erasedIds });
  }
  const begin = () => void forEach(entries, { done: 'erased', run, offer });
  openDialog(
    <FormDialog title={`Erase ${describe(entries)}?`} submit="Erase for good" danger onSubmit={begin}>
      <p>The content and its key are destroyed. Only an earlier backup of the vault can still hold them.</p>
    </FormDialog>,
  );
}

function leavePanel({ id }: Entry): void {
  if (panelTarget()?.id === id) closePanel();
}
