/** People and file names by id. Entries hold neither, so a report looks them up, for a reader who may see them. */
export interface Labels {
  /** The person as they were at that time. */
  person(userId: string, at: Date | string): { email: string; name: string | null; removed: boolean } | undefined;
  documents: ReadonlyMap<string, string>;
  /** The paths that folders and files have now. */
  items: ReadonlyMap<string, string>;
}

export type Labeller = (ids: {
  userIds: (string | null)[];
  documentIds: (string | null)[];
  itemIds?: unknown[];
}) => Promise<Labels>;
