import { URI } from 'otpauth';
import { describe, expect, it } from 'vitest';
import { PASSWORD } from '../../support/api.js';
import { cli } from '../../support/cli.js';
import { startVault } from '../../support/vault.js';

const { admin, nobody, url } = await startVault({ CRYPTGUARD_FAILED_LOGINS: '4' });
const attempt = ({ email }, totp) => nobody.post('/v1/sessions').send({ email, password: PASSWORD, totp });

async function enrol(user) {
  const app = URI.parse((await user.post('/v1/me/totp').send({ password: PASSWORD }).expect(201)).body.uri);
  const { body } = await user.post('/v1/me/totp/confirm').send({ code: app.generate() }).expect(200);
  return { ...user, ...body, nextCode: app.generate({ timestamp: Date.now() + 30_000 }) };
}

describe('a second factor', () => {
  it('is needed once enrolled, and each code works once', async () => {
    const user = await enrol(await admin.addUser('guest'));
    expect((await attempt(user).expect(401)).body.code).toBe('totp_required');
    await attempt(user, user.nextCode).expect(201);
    await attempt(user, user.nextCode).expect(401);
    const racing = await Promise.all([0, 1].map(() => attempt(user, user.recoveryCodes[0].toUpperCase())));
    expect(racing.map(({ status }) => status).sort()).toEqual([201, 401]);
  });

  it('allows few guesses', async () => {
    const user = await enrol(await admin.addUser('guest'));
    for (let n = 0; n < 4; n++) await attempt(user, 'wrong').expect(401);
    await attempt(user, user.nextCode).expect(429);
  });

  it('can be required by a role, whose members can then only enrol', async () => {
    await admin
      .post('/v1/roles')
      .send({ name: 'careful', permissions: ['documents:read'] })
      .expect(201);
    const user = await admin.addUser('careful');
    await admin.patch('/v1/roles/careful').send({ requireTotp: true }).expect(200);
    expect((await user.get('/v1/documents').expect(403)).body.code).toBe('totp_enrolment_required');
    const { nextCode } = await enrol(user);
    await user.get('/v1/documents').expect(200);
    await user.post('/v1/me/totp/disable').send({ password: PASSWORD, code: nextCode }).expect(403);
  });

  it('is removed by its owner with a code, or by an admin', async () => {
    const [own, lost] = [await enrol(await admin.addUser('guest')), await enrol(await admin.addUser('guest'))];
    await own.post('/v1/me/totp/disable').send({ password: PASSWORD, code: own.nextCode }).expect(204);
    await admin.post(`/v1/users/${lost.id}/password-reset`).send({ password: PASSWORD, removeTotp: true }).expect(200);
    for (const user of [own, lost]) await attempt(user).expect(201);
  });

  it('is asked for by the command line', async () => {
    const user = await enrol(await admin.addUser('guest'));
    const run = await cli(['login', url, '--email', user.email], { input: `${PASSWORD}\n${user.nextCode}\n` });
    expect(run).toMatchObject({ code: 0, stdout: expect.stringContaining(user.email) });
  });
});
