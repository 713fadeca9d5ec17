import { useEffect, useState } from 'preact/hooks';

export interface Load<Data> {
  /** Undefined until it has first arrived. It stays during a reload. */
  data: Data | undefined;
  error: unknown;
  reload(): void;
}

/** Fetches when the view appears, and anew when one of `keys` changes. Show the result with `<Loaded>`. */
export function useLoad<Data>(fetchData: () => Promise<Data>, keys: unknown[] = []): Load<Data> {
  const key = JSON.stringify(keys);
  const [round, setRound] = useState(0);
  const [result, setResult] = useState<{ key: string; data?: Data; error?: unknown }>();

  useEffect(() => {
    let isWanted = true;
    fetchData().then(
      (data) => isWanted && setResult({ key, data }),
      (error) => isWanted && setResult({ key, error }),
    );
    return () => {
      isWanted = false;
    };
  }, [key, round]);

  const current = result?.key === key ? result : undefined;
  return { data: current?.data, error: current?.error, reload: () => setRound((last) => last + 1) };
}
