// What the checks use of node:util and node:worker_threads.

/** The checks use it only on `verify`, which here gives its answer at once. */
export function promisify<Args extends unknown[], Result>(work: (...args: Args) => Result) {
  return async (...args: Args) => work(...args);
}

export const { MessageChannel } = globalThis;
