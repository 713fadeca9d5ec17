import type { Sealed } from '../../seals/row-seal.js';
import type { AccessContext } from '../context.js';
import { authorise, type Rights } from '../policy.js';
import { USERS, type UserRow } from '../tables.js';
import { namesOf } from './former-names.js';
import { SELECT_USERS } from './user-rows.js';

// The little that members may know of each other: enough to choose whom to give a grant, and to read who uploaded.

export type Colleague = Pick<UserRow, 'id' | 'email' | 'name'>;

const MAX_FOUND = 20;

/** Enabled users whose email or name holds the text. */
export async function findPeople({ db, seals }: AccessContext, caller: Rights, text: string): Promise<Colleague[]> {
  authorise(caller, 'documents:share');
  const rows = await db.query<Sealed<UserRow>>(
    `${SELECT_USERS} where not disabled and (strpos(lower(email), lower($1)) > 0 or strpos(lower(name), lower($1)) > 0)
     order by email limit ${MAX_FOUND}`,
    [text],
  );
  return rows.filter((row) => seals.intact(USERS, row)).map(({ id, email, name }) => ({ id, email, name }));
}

/** Someone who has been deleted keeps the name that they last had. */
export async function namePeople(vault: AccessContext, ids: readonly string[]): Promise<Colleague[]> {
  const nameAt = await namesOf(vault, ids);
  return [...new Set(ids)].flatMap((id) => {
    const person = nameAt(id, new Date());
    return person ? { id, email: person.email, name: person.name } : [];
  });
}
