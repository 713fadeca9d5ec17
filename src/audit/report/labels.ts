/** Emails and file names by id. Entries hold neither, so a report looks them up, for a reader who may see them. */
export interface Labels {
  users: ReadonlyMap<string, string>;
  documents: ReadonlyMap<string, string>;
}

export type Labeller = (ids: { userIds: (string | null)[]; documentIds: (string | null)[] }) => Promise<Labels>;
