import { useEffect, useMemo } from 'preact/hooks';
import { all, transport } from '../../../api/index.js';
import { type Load, useLoad } from '../../../hooks/use-load.js';
import { contentRoute } from '../actions/download.js';
import type { Entry } from '../entry.js';

/** A file's bytes, or the first `limit` of them. Closing the preview ends the request. */
export function useContent(entry: Entry, limit = Number.POSITIVE_INFINITY): Load<Uint8Array> {
  const controller = useMemo(() => new AbortController(), []);
  useEffect(() => () => controller.abort(), []);
  return useLoad(async () => {
    const headers = (entry.size ?? 0) > limit ? { Range: `bytes=0-${limit - 1}` } : {};
    const pieces = await all(transport.bytes(contentRoute(entry), { headers, signal: controller.signal }));
    // Not through a Blob, which a browser may write to the disk.
    const bytes = new Uint8Array(pieces.reduce((sum, { length }) => sum + length, 0));
    let offset = 0;
    for (const piece of pieces) {
      bytes.set(piece, offset);
      offset += piece.length;
    }
    return bytes;
  });
}
