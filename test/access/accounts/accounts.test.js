import { setTimeout as sleep } from 'node:timers/promises';
import { describe, expect, it } from 'vitest';
import { logIn, PASSWORD } from '../../support/api.js';
import { cli } from '../../support/cli.js';
import { ADMIN } from '../../support/environment.js';
import { startVault } from '../../support/vault.js';

const vault = await startVault();
const { admin, nobody, url } = vault;
const attempt = (email, password, api = nobody) => api.post('/v1/sessions').send({ email, password });

describe('logging in', () => {
  it('takes the email in any case, and the password in either Unicode form', async () => {
    const { id } = await admin.addUser('guest', { email: 'ann@example.org', password: 'caf\u00e9 au lait' });
    const ann = await logIn(url, { email: 'Ann@Example.org ', password: 'cafe\u0301 au lait' });
    expect((await ann.get('/v1/me')).body.id).toBe(id);
    await admin.post('/v1/users').send({ email: 'ANN@example.org', password: PASSWORD, role: 'guest' }).expect(409);
  });

  it('stores each password as its own Argon2id hash', async () => {
    const ids = [(await admin.addUser('guest')).id, (await admin.addUser('guest')).id];
    const hashes = (await vault.sql('select password_hash from users where id = any($1)', [ids])).flatMap(
      Object.values,
    );
    expect(hashes).toEqual(Array(2).fill(expect.stringMatching(/^\$argon2id\$/)));
    expect(hashes[0]).not.toBe(hashes[1]);
  });

  it('throttles known, unknown and disabled accounts alike', async () => {
    const strict = await startVault({ CRYPTGUARD_FAILED_LOGINS: '2' });
    const [known, disabled] = [await strict.admin.addUser('guest'), await strict.admin.addUser('guest')];
    await strict.admin.patch(`/v1/users/${disabled.id}`).send({ disabled: true }).expect(200);
    const answersTo = async (email) => {
      const answers = [];
      for (const password of ['wrong', 'wrong', 'wrong', PASSWORD]) {
        const { body } = await attempt(email, password, strict.nobody);
        answers.push(`${body.code} ${body.detail.replace(/\d+/, 'N')}`);
      }
      return answers;
    };
    const expected = await answersTo(known.email);
    expect(expected.map((answer) => answer.split(' ')[0])).toEqual([
      'invalid_credentials',
      'invalid_credentials',
      'rate_limited',
      'rate_limited',
    ]);
    expect([await answersTo('nobody@example.org'), await answersTo(disabled.email)]).toEqual([expected, expected]);
    await attempt(ADMIN.email, ADMIN.password, strict.nobody).expect(201);
  });
});

describe('a session ends', () => {
  it('when it expires', async () => {
    const brief = await startVault({ CRYPTGUARD_SESSION_SECONDS: '1' });
    await sleep(1100);
    await brief.admin.get('/v1/me').expect(401);
  });

  it('on logging out, alone', async () => {
    const user = await admin.addUser('guest');
    const other = await logIn(url, { email: user.email, password: PASSWORD });
    await user.delete('/v1/sessions/current').expect(204);
    await user.get('/v1/me').expect(401);
    await other.get('/v1/me').expect(200);
  });

  it('when the password changes in another', async () => {
    const user = await admin.addUser('guest');
    const other = await logIn(url, { email: user.email, password: PASSWORD });
    await user.put('/v1/me/password').send({ currentPassword: 'wrong', newPassword: 'a new password' }).expect(401);
    await user.put('/v1/me/password').send({ currentPassword: PASSWORD, newPassword: 'a new password' }).expect(204);
    await user.get('/v1/me').expect(200);
    await other.get('/v1/me').expect(401);
    await attempt(user.email, PASSWORD).expect(401);
    await attempt(user.email, 'a new password').expect(201);
  });

  it('when the account is disabled, and stays ended', async () => {
    const user = await admin.addUser('guest');
    await admin.patch(`/v1/users/${user.id}`).send({ disabled: true }).expect(200);
    await attempt(user.email, PASSWORD).expect(401);
    await admin.patch(`/v1/users/${user.id}`).send({ disabled: false }).expect(200);
    await user.get('/v1/me').expect(401);
    await attempt(user.email, PASSWORD).expect(201);
  });

  it('on a reset, whose password works only to choose another', async () => {
    const user = await admin.addUser('team_member');
    const { password } = (await admin.post(`/v1/users/${user.id}/password-reset`).expect(200)).body;
    await user.get('/v1/me').expect(401);
    const again = await logIn(url, { email: user.email, password });
    expect((await again.get('/v1/documents').expect(403)).body.code).toBe('password_change_required');
    await again.put('/v1/me/password').send({ currentPassword: password, newPassword: 'my own password' }).expect(204);
    await again.get('/v1/documents').expect(200);
  });
});

describe('roles and departments', () => {
  it("take a change of a role's permissions from the next request", async () => {
    await admin
      .post('/v1/roles')
      .send({ name: 'clerk', permissions: ['documents:upload'] })
      .expect(201);
    const clerk = await admin.addUser('clerk');
    const { id } = await clerk.upload();
    await clerk.download(id).expect(403);
    await admin
      .patch('/v1/roles/clerk')
      .send({ permissions: ['documents:read'] })
      .expect(200);
    await clerk.download(id).expect(200);
    expect((await admin.delete('/v1/roles/clerk').expect(409)).body.code).toBe('in_use');
  });

  it('keep names unique, and stay while in use', async () => {
    await admin.addDepartment('Straße');
    await admin.post('/v1/departments').send({ name: 'STRASSE' }).expect(409);
    await admin.addUser('guest', { departments: ['strasse'] });
    expect((await admin.delete('/v1/departments/Strasse').expect(409)).body.code).toBe('in_use');
  });
});

describe('the last admin', () => {
  it.each([
    ['deleted', () => admin.delete(`/v1/users/${admin.id}`)],
    ['disabled', () => admin.patch(`/v1/users/${admin.id}`).send({ disabled: true })],
    ['demoted', () => admin.patch(`/v1/users/${admin.id}`).send({ role: 'guest' })],
    ['stripped through the role', () => admin.patch('/v1/roles/master_admin').send({ permissions: ['audit:read'] })],
  ])('cannot be %s', async (_, change) => {
    expect((await change().expect(409)).body.code).toBe('last_admin');
  });

  it('remains when two remove each other at once', async () => {
    const { admin: first, sql } = await startVault();
    const second = await first.addUser('master_admin');
    await Promise.all([first.delete(`/v1/users/${second.id}`), second.delete(`/v1/users/${first.id}`)]);
    expect(await sql('select from users')).toHaveLength(1);
  });

  it('gets back in from the command line, even when locked out and tampered with', async () => {
    const locked = await startVault({ CRYPTGUARD_FAILED_LOGINS: '1' });
    await locked.sql('update users set disabled = true');
    await attempt(ADMIN.email, ADMIN.password, locked.nobody).expect(401);
    await attempt(ADMIN.email, ADMIN.password, locked.nobody).expect(429);
    const { stdout } = await cli(['admin', 'reset', ADMIN.email], { env: locked.env });
    await (await logIn(locked.url, { email: ADMIN.email, password: stdout.trim() })).get('/v1/users').expect(200);
  });
});
