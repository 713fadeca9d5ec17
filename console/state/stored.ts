import { me } from './session.js';

// What this browser remembers for a person. Only ids, sizes and times belong here: never a name, content or a token.
// A browser may refuse to store anything, and the console then works without it.

const keyOf = (name: string) => `cryptguard ${me().id} ${name}`;

export function recall<Value>(name: string): Value | undefined {
  try {
    return JSON.parse(localStorage.getItem(keyOf(name)) ?? '');
  } catch {
    return undefined;
  }
}

export function remember(name: string, value: unknown): void {
  try {
    localStorage.setItem(keyOf(name), JSON.stringify(value));
  } catch {}
}
