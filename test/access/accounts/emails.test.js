import { describe, expect, it } from 'vitest';
import { insertUser, newUserRow } from '../../../src/access/accounts/user-rows.js';
import { OPERATOR } from '../../../src/audit/entry.js';
import { logIn, PASSWORD } from '../../support/api.js';
import { startVault } from '../../support/vault.js';

const { admin, nobody, url, parts, sql } = await startVault();
const add = (email, more) => admin.post('/v1/users').send({ email, password: PASSWORD, role: 'guest', ...more });
const attempt = (email, password = PASSWORD) => nobody.post('/v1/sessions').send({ email, password });
const idOf = async (email) => (await (await logIn(url, { email, password: PASSWORD })).get('/v1/me')).body.id;

/** An account that only an earlier release would have made. */
async function plant(email, password = PASSWORD) {
  const [{ id: roleId }] = await sql("select id from roles where name = 'guest'");
  const row = newUserRow({ email, roleId, passwordHash: await parts.passwords.hash(password) });
  await parts.audit.insert(OPERATOR, (draft) => insertUser(draft, parts.seals, row, []));
  return row.id;
}

describe('an international domain', () => {
  it('is one account in Unicode and in Punycode', async () => {
    const { id } = (await add('jo@bücher.example').expect(201)).body;
    await add('jo@xn--bcher-kva.example').expect(409);
    const other = (await add('other@example.org')).body;
    await admin.patch(`/v1/users/${other.id}`).send({ email: 'jo@xn--bcher-kva.example' }).expect(409);
    expect(await idOf('JO@xn--bcher-kva.example')).toBe(id);
    expect((await admin.get('/v1/users?email=jo@xn--bcher-kva.example')).body.items).toMatchObject([{ id }]);
    await admin.patch(`/v1/users/${id}`).send({ email: 'jo@xn--bcher-kva.example' }).expect(200);
  });

  it('is one account when both spellings arrive together', async () => {
    const answers = await Promise.all([add('al@bücher.example'), add('al@xn--bcher-kva.example')]);
    expect(answers.map(({ status }) => status).sort()).toEqual([201, 409]);
  });

  it('shares its count of wrong passwords', async () => {
    await add('cy@bücher.example').expect(201);
    for (let n = 0; n < 10; n++) await attempt('cy@bücher.example', 'wrong').expect(401);
    await attempt('cy@xn--bcher-kva.example').expect(429);
  });
});

describe('accounts from an earlier release', () => {
  it.each(['bo@bücher.example', 'bo@xn--bcher-kva.example', '<di@example.org>'])('keep %s', async (email) => {
    const id = await plant(email);
    expect(await idOf(email)).toBe(id);
    expect((await admin.get('/v1/users').query({ email })).body.items).toMatchObject([{ id }]);
  });

  it('are told what to do if their password was sent in Latin-1', async () => {
    await plant('ed@example.org', 'gr\ufffdn und blau');
    const { body } = await attempt('ed@example.org', 'grün und blau').expect(401);
    expect(body.detail).toMatch(/Latin-1.*ask an admin to reset/);
    expect((await attempt('unknown@example.org', 'grün und blau')).body.detail).toBe(body.detail);
  });
});

describe('a new account', () => {
  it('gets the address out of what was pasted', async () => {
    expect((await add('Fay <FAY@example.org>;').expect(201)).body.email).toBe('fay@example.org');
    await add('a@example.org;b@example.org').expect(400);
  });

  it('cannot have a password that was garbled on the way', async () => {
    const { body } = await add('gil@example.org', { password: 'gr\ufffdn und blau' }).expect(400);
    expect(body.detail).toMatch(/garbled.*UTF-8/);
  });
});

it("an admin's reset lifts the lockout of that account, and of no other", async () => {
  const [user, other] = [await admin.addUser('guest'), await admin.addUser('guest')];
  for (const { email } of [user, other]) for (let n = 0; n < 10; n++) await attempt(email, 'wrong').expect(401);
  await attempt(user.email).expect(429);
  const { password } = (await admin.post(`/v1/users/${user.id}/password-reset`).expect(200)).body;
  await attempt(user.email, password).expect(201);
  await attempt(other.email).expect(429);
});
