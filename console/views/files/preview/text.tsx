import { formatBytes } from '../../../text/format.js';
import { Loaded, Notice } from '../../../ui/index.js';
import type { Entry } from '../entry.js';
import { useContent } from './content.js';

const MAX_BYTES = 500e3;

export function TextView({ entry }: { entry: Entry }) {
  const isCut = (entry.size ?? 0) > MAX_BYTES;
  return (
    <Loaded from={useContent(entry, MAX_BYTES)}>
      {(bytes) => (
        // biome-ignore lint/a11y/noNoninteractiveTabindex: The keyboard must be able to scroll it.
        <section class="paper text" aria-label="Content" tabIndex={0}>
          {isCut && <Notice>These are the first {formatBytes(MAX_BYTES)}. Download the file to read the rest.</Notice>}
          <pre class="mono">{decode(bytes, isCut)}</pre>
        </section>
      )}
    </Loaded>
  );
}

/** Windows programs write UTF-16 with a mark at its start, or their own code page. */
function decode(bytes: Uint8Array, isCut: boolean): string {
  const marked = { '255,254': 'utf-16le', '254,255': 'utf-16be' }[bytes.subarray(0, 2).join()];
  try {
    return new TextDecoder(marked ?? 'utf-8', { fatal: !marked }).decode(bytes, { stream: isCut });
  } catch {
    return new TextDecoder('windows-1252').decode(bytes);
  }
}
