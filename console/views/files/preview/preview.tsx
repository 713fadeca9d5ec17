import { ChevronLeft, ChevronRight, Download } from 'lucide-preact';
import { useEffect, useState } from 'preact/hooks';
import { useLoad } from '../../../hooks/use-load.js';
import { formatBytes } from '../../../text/format.js';
import { attempt, Dialog, IconButton, Loaded } from '../../../ui/index.js';
import { download } from '../actions/download.js';
import { type Entry, shownName } from '../entry.js';
import { kindOf } from '../kinds.js';
import { MediaView } from './media.js';
import { TextView } from './text.js';
import { Unshown } from './unshown.js';

/** A PDF or an image is held in memory while it is shown. */
const MAX_BYTES = 100e6;

// A preview is an ordinary download. Nothing here turns a file into a page, so nothing in a file can run.

export function Preview({ first, among }: { first: Entry; among: Entry[] }) {
  const [entry, setEntry] = useState(first);
  const viewable = among.filter((other) => kindOf(other).viewer);
  const step = (by: number) => setEntry(viewable.at((viewable.indexOf(entry) + by) % viewable.length) ?? entry);

  useEffect(() => {
    const press = ({ key, target, altKey }: KeyboardEvent) => {
      const by = { ArrowLeft: -1, ArrowRight: 1 }[key];
      if (by && !altKey && !(target as Element).closest('audio, video, .paper')) step(by);
    };
    addEventListener('keydown', press);
    return () => removeEventListener('keydown', press);
  }, [entry]);

  const actions = (
    <>
      {viewable.length > 1 && <IconButton icon={ChevronLeft} label="Previous file" onClick={() => step(-1)} />}
      {viewable.length > 1 && <IconButton icon={ChevronRight} label="Next file" onClick={() => step(1)} />}
      <IconButton icon={Download} label="Download" onClick={() => attempt(() => download([entry]))} />
    </>
  );
  return (
    <Dialog title={shownName(entry)} size="full" actions={actions}>
      <div class="preview">
        <div class="preview-stage">
          <View key={entry.id} entry={entry} />
        </div>
        <p class="hint">{entry.watermark && 'This copy carries your watermark. '}A preview is logged as a download.</p>
      </div>
    </Dialog>
  );
}

function View({ entry }: { entry: Entry }) {
  const { viewer } = kindOf(entry);
  if (entry.size === 0) return <Unshown entry={entry} title="This file is empty" />;
  if (viewer === 'text') return <TextView entry={entry} />;
  if (viewer === 'audio' || viewer === 'video') return <MediaView entry={entry} viewer={viewer} />;
  if ((entry.size ?? 0) > MAX_BYTES) {
    return <Unshown entry={entry} title={`A preview takes up to ${formatBytes(MAX_BYTES)}`} />;
  }
  return viewer === 'pdf' ? <LazyPdf entry={entry} /> : <MediaView entry={entry} viewer="image" />;
}

/** The PDF library is many times the size of the console, so it is fetched when it is first needed. */
function LazyPdf({ entry }: { entry: Entry }) {
  const module = useLoad(() => import('./pdf.js'));
  return <Loaded from={module}>{({ PdfView }) => <PdfView entry={entry} />}</Loaded>;
}
