import { lookup } from 'mime-types';

export const UNKNOWN_TYPE = 'application/octet-stream';

/** Programs that save to a drive seldom say what a file is. */
export function typeByName(name: string): string {
  return (name.includes('.') && lookup(name)) || UNKNOWN_TYPE;
}
