import { Upload } from 'lucide-preact';
import { useEffect, useState } from 'preact/hooks';
import { attempt } from '../../../ui/index.js';
import { fromDrop, fromInput } from './gather.js';
import { enqueue } from './queue.js';

const carriesFiles = ({ dataTransfer }: DragEvent) => dataTransfer?.types.includes('Files') ?? false;

// A file that is dropped where nothing takes it would be opened by the browser, in place of the console.
for (const type of ['dragover', 'drop'] as const) {
  addEventListener(type, (event) => {
    if (!carriesFiles(event) || event.defaultPrevented || event.target instanceof HTMLInputElement) return;
    event.preventDefault();
    if (event.dataTransfer) event.dataTransfer.dropEffect = 'none';
  });
}

/** Opens the browser's own dialog. Without a folder, the files become unfiled documents. */
export function chooseUploads(what: 'files' | 'folder', folderId?: string): void {
  const input = document.createElement('input');
  Object.assign(input, { type: 'file', multiple: true, webkitdirectory: what === 'folder' });
  input.addEventListener('change', () => input.files && enqueue(fromInput(input.files), folderId));
  input.click();
}

/** While this is on the page, files and folders can be dropped anywhere on it. */
export function DropZone({ folderId, label }: { folderId?: string; label: string }) {
  const [isOver, setOver] = useState(false);

  useEffect(() => {
    const mounted = new AbortController();
    const on = (type: 'dragover' | 'dragleave' | 'drop', handle: (event: DragEvent) => void) =>
      document.addEventListener(type, (event) => carriesFiles(event) && handle(event), { signal: mounted.signal });

    on('dragover', (event) => {
      if (document.querySelector('dialog[open]')) return;
      event.preventDefault();
      setOver(true);
    });
    on('dragleave', ({ relatedTarget }) => relatedTarget === null && setOver(false));
    on('drop', (event) => {
      event.preventDefault();
      setOver(false);
      attempt(async () => enqueue(await fromDrop(event.dataTransfer as DataTransfer), folderId));
    });
    return () => mounted.abort();
  }, [folderId]);

  if (!isOver) return null;
  return (
    <div class="drop-zone">
      <p>
        <Upload />
        {label}
      </p>
    </div>
  );
}
