import type { Actor } from '../audit/entry.js';
import { batched } from '../db/batcher.js';
import { type Prepared, prepared, type Sql } from '../db/database.js';
import { VaultError } from '../errors.js';
import { type AbsenceLimit, assertNotAbsent } from './absence.js';
import type { Rights } from './policy.js';
import { columnsOf, type Sealed, type SealedTable, type Seals } from './seals.js';
import { stillAllowed } from './still-allowed.js';
import {
  API_KEYS,
  type ApiKeyRow,
  MEMBERSHIPS,
  type MembershipRow,
  ROLES,
  type RoleRow,
  SESSIONS,
  type SessionRow,
  USERS,
  type UserRow,
} from './tables.js';
import { hashToken, TOKEN_PREFIX } from './tokens.js';

/** A user with the rights they hold at this moment, through one credential. */
export interface Standing extends Rights {
  quotaBytes: number | null;
  sessionId?: string;
  apiKeyId?: string;
  /** A step the user must take before this session can do anything else. */
  pending?: 'password_change_required' | 'totp_enrolment_required' | undefined;
}

/** Whoever is handed rights is handed the check that they still hold, so no write can be made without it. */
export type Principal = Standing & Required<Pick<Actor, 'confirm'>>;

export type Caller = Principal & Actor;

/** A user's rows, one result row per membership. A row that is absent has a null seal. */
interface Account {
  user: Sealed<UserRow>;
  role: Sealed<RoleRow>;
  membership: Sealed<MembershipRow>;
}

interface Joined<Credential> extends Account {
  credential: Sealed<Credential>;
}

/** Whom a credential names, as far as its row can be trusted. */
type Named = Partial<Pick<Actor, 'userId' | 'apiKeyId'>>;
type Verdict = { named: Named; principal?: Principal | undefined; error?: unknown };
type Lookup = (tokenHash: string) => Promise<Verdict>;

const ACCOUNT = `${columnsOf(USERS, 'user')}, ${columnsOf(ROLES, 'role')}, ${columnsOf(MEMBERSHIPS, 'membership')}
  from users join roles on roles.id = users.role_id left join memberships on memberships.user_id = users.id`;

const withCredential = <Row>(table: SealedTable<Row>, test: string) =>
  prepared(`select ${columnsOf(table, 'credential')}, ${ACCOUNT}
    join ${table.name} on ${table.name}.user_id = users.id where ${table.name}.${test}`);

const SESSIONS_BY_ID = withCredential(SESSIONS, 'id = any($1)');
const API_KEYS_BY_ID = withCredential(API_KEYS, 'id = any($1)');
const ACCOUNTS_BY_ID = prepared(`select ${ACCOUNT} where users.id = any($1)`);

/** Reads rights afresh for every request. Nothing is cached, so a change holds from the next request on every node. */
export class Principals {
  private readonly bySession: Lookup;
  private readonly byApiKey: Lookup;
  private readonly confirm = stillAllowed((tx, earlier) => this.reread(tx, earlier));

  constructor(
    private readonly db: Sql,
    private readonly seals: Seals,
    private readonly tokenKey: Buffer,
    private readonly absence: AbsenceLimit,
  ) {
    this.bySession = this.lookup(SESSIONS, (rows, named) => this.throughSession(rows, named));
    this.byApiKey = this.lookup(API_KEYS, (rows, named) => this.throughApiKey(rows, named));
  }

  /** Names the user and the key in `actor` as soon as they are known, so that a refusal is logged against them. */
  async ofToken(token: string, actor: Actor): Promise<Principal | undefined> {
    const lookup = token.startsWith(TOKEN_PREFIX.apiKey) ? this.byApiKey : this.bySession;
    const { named, principal, error } = await lookup(hashToken(this.tokenKey, token).toString('hex'));
    Object.assign(actor, named);
    if (error) throw error;
    return principal;
  }

  /** For someone whom the identity provider has just vouched for. */
  async ofUser(id: string): Promise<Principal | undefined> {
    return this.withCheck(this.standing(await this.account(id)));
  }

  /** For a link, which acts for its creator in their absence, and through the API key that they used, if any. */
  async ofLender(userId: string, apiKeyId: string | null): Promise<Principal | undefined> {
    if (apiKeyId) {
      const rows = await this.db.query<Joined<ApiKeyRow>>(API_KEYS_BY_ID, [[apiKeyId]]);
      return this.withCheck(this.throughApiKey(rows.filter((row) => row.credential.id === apiKeyId)));
    }
    const rows = await this.account(userId);
    const standing = this.standing(rows);
    if (standing && rows[0]) assertNotAbsent(rows[0].user, this.absence);
    return this.withCheck(standing);
  }

  private async account(id: string): Promise<Account[]> {
    const rows = await this.db.query<Account>(ACCOUNTS_BY_ID, [[id]]);
    return rows.filter((row) => row.user.id === id);
  }

  private withCheck(standing: Standing | undefined): Principal | undefined {
    return standing && { confirm: (tx) => this.confirm(tx, standing), ...standing };
  }

  /** The same people through the same credentials, as they stand now. */
  private async reread(tx: Sql, earlier: Standing[]): Promise<(Standing | undefined)[]> {
    const now = new Map<string, Standing | undefined>();
    const idOf = ({ sessionId, apiKeyId, userId }: Standing) => sessionId ?? apiKeyId ?? userId;
    const read = async <Row extends Account & { credential?: { id: string } }>(
      statement: Prepared,
      those: Standing[],
      judge: (rows: Row[]) => Standing | undefined,
    ) => {
      const ids = [...new Set(those.map(idOf))];
      const rows = ids.length > 0 ? await tx.query<Row>(statement, [ids]) : [];
      for (const id of ids) now.set(id, judge(rows.filter((row) => (row.credential ?? row.user).id === id)));
    };

    const withSession = earlier.filter(({ sessionId }) => sessionId);
    const withApiKey = earlier.filter(({ apiKeyId }) => apiKeyId);
    const withNeither = earlier.filter(({ sessionId, apiKeyId }) => !sessionId && !apiKeyId);
    await read<Joined<SessionRow>>(SESSIONS_BY_ID, withSession, (rows) => this.throughSession(rows));
    await read<Joined<ApiKeyRow>>(API_KEYS_BY_ID, withApiKey, (rows) => this.throughApiKey(rows));
    await read<Account>(ACCOUNTS_BY_ID, withNeither, (rows) => this.standing(rows));
    return earlier.map((standing) => now.get(idOf(standing)));
  }

  /** Requests that arrive together share a query, and those with the same token also the check of its rows. */
  private lookup<Row extends SessionRow>(
    table: SealedTable<Row>,
    admit: (rows: Joined<Row>[], named: Named) => Standing | undefined,
  ): Lookup {
    const statement = withCredential(table, 'token_hash = any($1)');
    const judge = (rows: Joined<Row>[]): Verdict => {
      const named = {};
      try {
        return { named, principal: this.withCheck(admit(rows, named)) };
      } catch (error) {
        return { named, error };
      }
    };
    return batched(async (hashes: string[]) => {
      const distinct = [...new Set(hashes)].map((hash) => Buffer.from(hash, 'hex'));
      const rows = await this.db.query<Joined<Row>>(statement, [distinct]);
      const rowsOf = (hash: Buffer) => rows.filter((row) => row.credential.tokenHash.equals(hash));
      const verdicts = new Map(distinct.map((hash) => [hash.toString('hex'), judge(rowsOf(hash))]));
      return hashes.map((hash) => verdicts.get(hash) as Verdict);
    });
  }

  private isLive<Row extends SessionRow>(table: SealedTable<Row>, row: Joined<Row>, named: Named): boolean {
    this.seals.assertIntact(table, row.credential);
    named.userId = row.credential.userId;
    return row.credential.userId === row.user.id && row.credential.expiresAt.getTime() > Date.now();
  }

  private throughSession(rows: Joined<SessionRow>[], named: Named = {}): Standing | undefined {
    const [first] = rows;
    const owner = first && this.isLive(SESSIONS, first, named) && this.standing(rows);
    if (!owner) return undefined;
    return { sessionId: first.credential.id, pending: pendingStep(first.user, first.role), ...owner };
  }

  /** A key never holds more than its owner does today. */
  private throughApiKey(rows: Joined<ApiKeyRow>[], named: Named = {}): Standing | undefined {
    if (!rows[0]) return undefined;
    const key = rows[0].credential;
    const live = this.isLive(API_KEYS, rows[0], named);
    named.apiKeyId = key.id;
    const owner = live && this.standing(rows);
    if (!owner) return undefined;
    assertNotAbsent(rows[0].user, this.absence);
    const permissions = new Set(key.permissions.filter((permission) => owner.permissions.has(permission)));
    return Object.assign(owner, { permissions, apiKeyId: key.id });
  }

  private standing(rows: Account[]): Standing | undefined {
    if (!rows[0]) return undefined;
    const { user, role } = rows[0];
    this.seals.assertIntact(USERS, user);
    this.seals.assertIntact(ROLES, role);
    // A superuser can replace a table with a view, so even the joins are checked again here.
    if (user.disabled || role.id !== user.roleId) return undefined;
    const departmentIds = rows
      .map((row) => row.membership)
      .filter((membership) => membership.userId === user.id && this.seals.intact(MEMBERSHIPS, membership))
      .map((membership) => membership.departmentId);
    const quotaBytes = user.quotaBytes ?? role.quotaBytes;
    return { userId: user.id, permissions: new Set(role.permissions), departmentIds, quotaBytes };
  }
}

export function pendingStep(user: UserRow, role: RoleRow): Principal['pending'] {
  if (user.mustChangePassword) return 'password_change_required';
  return role.requireTotp && user.totpLastStep === null ? 'totp_enrolment_required' : undefined;
}

export function assertNothingPending({ pending }: Principal): void {
  if (pending === 'password_change_required') {
    throw new VaultError(pending, 'Choose a new password first, with PUT /v1/me/password.');
  }
  if (pending) throw new VaultError(pending, 'Your role needs a second factor. Enrol with POST /v1/me/totp.');
}
