import { useEffect, useRef, useState } from 'preact/hooks';
import type { Load } from './use-load.js';

export interface List<Item> extends Load<Item[]> {
  hasMore: boolean;
  isLoading: boolean;
  more(): void;
}

interface Reading<Item> {
  key: string;
  source: AsyncIterator<Item>;
  items: Item[];
  isDone: boolean;
  isBusy: boolean;
}

/** Reads one of the client's lists `step` items at a time. A reload reads as far as the list had been read. */
export function useList<Item>(open: () => AsyncIterable<Item>, keys: unknown[] = [], step = 100): List<Item> {
  const key = JSON.stringify(keys);
  const reading = useRef<Reading<Item> | undefined>(undefined);
  const [round, setRound] = useState(0);
  const [isLoading, setLoading] = useState(true);
  const [shown, setShown] = useState<{ key: string; items?: Item[]; hasMore?: boolean; error?: unknown }>();
  const current = shown?.key === key ? shown : undefined;

  async function readUpTo(own: Reading<Item>, count: number) {
    own.isBusy = true;
    setLoading(true);
    let error: unknown;
    try {
      // One item beyond the count tells whether there are more.
      while (!own.isDone && own.items.length <= count && reading.current === own) {
        const next = await own.source.next();
        if (next.done) own.isDone = true;
        else own.items.push(next.value);
      }
    } catch (failure) {
      error = failure;
    }
    own.isBusy = false;
    if (reading.current !== own) return;
    setLoading(false);
    if (error) setShown({ key: own.key, items: current?.items, error });
    else setShown({ key: own.key, items: own.items.slice(0, count), hasMore: own.items.length > count });
  }

  useEffect(() => {
    reading.current = { key, source: open()[Symbol.asyncIterator](), items: [], isDone: false, isBusy: false };
    readUpTo(reading.current, Math.max(step, Math.ceil((current?.items?.length ?? 0) / step) * step));
    return () => {
      reading.current = undefined;
    };
  }, [key, round]);

  return {
    data: current?.items,
    error: current?.error,
    hasMore: current?.hasMore ?? false,
    isLoading,
    reload: () => setRound((last) => last + 1),
    more() {
      const own = reading.current;
      if (own && !own.isBusy && current?.hasMore) readUpTo(own, (current.items?.length ?? 0) + step);
    },
  };
}
