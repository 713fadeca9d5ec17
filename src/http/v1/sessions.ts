import { z } from 'zod';
import { endOwnSession, listOwnSessions } from '../../access/credentials/own-sessions.js';
import { logIn, logOut } from '../../access/credentials/sessions.js';
import { assertNotForged } from '../browser/forgery.js';
import { mayUseCookie, sessionCookie } from '../browser/session-cookie.js';
import { route } from '../routing/route.js';
import { Session } from './schemas/access.js';
import { anyPassword, byId, id, loginEmail, pageOf, pageQuery, text, time } from './schemas/common.js';

export const code = text(64).describe('A one-time code or a recovery code');

const login = z.strictObject({ email: loginEmail, password: anyPassword, totp: code.optional() });

const OwnSession = z
  .object({ id, createdAt: time, expiresAt: time, current: z.boolean().describe('Whether this request came by it') })
  .meta({ id: 'OwnSession' });

export const sessionRoutes = [
  route({
    id: 'getSignInOptions',
    method: 'get',
    path: '/v1/sign-in',
    summary: 'Learn how a browser can sign in',
    access: 'open',
    action: null,
    result: z.object({ singleSignOn: z.boolean() }),
    handle: ({ vault }) => ({ singleSignOn: vault.browserSignOn !== undefined }),
  }),
  route({
    id: 'logIn',
    method: 'post',
    path: '/v1/sessions',
    summary: 'Log in',
    access: 'anonymous',
    action: 'session.create',
    body: login,
    status: 201,
    result: Session,
    handle: ({ vault, caller, body }) => logIn(vault, caller, body, vault.settings.sessionSeconds),
  }),
  route({
    id: 'logInBrowser',
    method: 'post',
    path: '/v1/sessions/browser',
    summary: 'Log in from a browser',
    description:
      'The token goes into an HttpOnly cookie. This request, and every change made with the cookie, needs the header ' +
      '`CryptGuard-Console: 1`.',
    access: 'anonymous',
    action: 'session.create',
    body: login,
    status: 201,
    result: z.object({ expiresAt: time, pending: Session.shape.pending }),
    async handle({ vault, req, res, caller, body }) {
      // Otherwise another site could sign its visitor in to an account of its own, and collect what they upload.
      assertNotForged(vault, req);
      const { token, expiresAt, pending } = await logIn(vault, caller, body, vault.settings.sessionSeconds);
      sessionCookie(vault, req).set(res, token);
      return { expiresAt, pending };
    },
  }),
  route({
    id: 'logOut',
    method: 'delete',
    path: '/v1/sessions/current',
    summary: 'Log out',
    access: 'any-session',
    action: 'session.delete',
    async handle({ vault, req, res, caller }) {
      await logOut(vault, caller);
      if (mayUseCookie(req)) sessionCookie(vault, req).clear(res);
    },
  }),
  route({
    id: 'listSessions',
    method: 'get',
    path: '/v1/sessions',
    summary: 'List your sessions',
    access: 'signed-in',
    action: 'account.view',
    logsRead: true,
    query: pageQuery,
    result: pageOf(OwnSession),
    handle: ({ vault, caller, query }) => listOwnSessions(vault, caller, query),
  }),
  route({
    id: 'endSession',
    method: 'delete',
    path: '/v1/sessions/:id',
    summary: 'End one of your sessions',
    access: 'signed-in',
    action: 'session.delete',
    params: byId,
    handle: ({ vault, caller, params }) => endOwnSession(vault, caller, params.id),
  }),
];
