import { signal } from '@preact/signals';
import { useEffect, useRef } from 'preact/hooks';

const changes = signal(0);

/** Has every view on the screen read its data again. */
export function changed(): void {
  changes.value += 1;
}

/** Makes a change. Even one that failed may have done a part, so the views are told either way. */
export function change<Result>(request: Promise<Result>): Promise<Result> {
  return request.finally(changed);
}

/** Keeps the result of `useLoad` or `useList` up with this page's own changes. */
export function useLive<Load extends { reload(): void }>(load: Load): Load {
  const seen = useRef(changes.value);
  useEffect(() => {
    if (seen.current !== changes.value) load.reload();
    seen.current = changes.value;
  }, [changes.value]);
  return load;
}
