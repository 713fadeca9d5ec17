import { useEffect, useState } from 'preact/hooks';

const QUIET_MS = 300;

/** The value once it has stopped changing, so that typing sends one request and not one for each key. */
export function useSettled<Value>(value: Value): Value {
  const [settled, setSettled] = useState(value);
  useEffect(() => {
    const timer = setTimeout(() => setSettled(value), QUIET_MS);
    return () => clearTimeout(timer);
  }, [value]);
  return settled;
}
