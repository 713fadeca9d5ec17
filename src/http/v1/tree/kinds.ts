import { z } from 'zod';
import type { Kind } from '../../../tree/rows/tables.js';
import type { Route } from '../../routing/route.js';
import { id } from '../schemas/common.js';
import { folderId } from '../schemas/tree.js';

/** What differs between the routes that folders and files both have. */
export interface Of {
  kind: Kind;
  /** For operation ids. */
  Noun: 'Folder' | 'File';
  at: string;
  params: z.ZodObject<{ id: z.ZodType<string> }>;
}

export const FOLDER: Of = { kind: 'folder', Noun: 'Folder', at: '/v1/folders/:id', params: z.object({ id: folderId }) };
export const FILE: Of = { kind: 'file', Noun: 'File', at: '/v1/files/:id', params: z.object({ id }) };

export function forBothKinds(declare: (of: Of) => Route[]): Route[] {
  return [FOLDER, FILE].flatMap(declare);
}
