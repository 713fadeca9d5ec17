import { z } from 'zod';
import { getUser } from '../../access/accounts/user-directory.js';
import { changePassword } from '../../access/credentials/sessions.js';
import { beginTotp, confirmTotp, disableTotp } from '../../access/credentials/totp.js';
import { usedBytes } from '../../documents/quota.js';
import { route } from '../routing/route.js';
import { Me } from './schemas/access.js';
import { anyPassword, newPassword } from './schemas/common.js';
import { code } from './sessions.js';

export const accountRoutes = [
  route({
    id: 'getMe',
    method: 'get',
    path: '/v1/me',
    summary: 'Read your account, permissions and quota',
    access: 'any-session',
    action: 'account.view',
    logsRead: true,
    result: Me,
    handle: async ({ vault, caller }) => ({
      ...(await getUser(vault, caller.userId)),
      permissions: [...caller.permissions],
      quotaBytes: caller.quotaBytes,
      usedBytes: await usedBytes(vault.db, caller.userId),
      pending: caller.pending ?? null,
    }),
  }),
  route({
    id: 'changePassword',
    method: 'put',
    path: '/v1/me/password',
    summary: 'Change your password',
    description: 'Ends your other sessions.',
    access: 'any-session',
    action: 'password.change',
    body: z.strictObject({ currentPassword: anyPassword, newPassword }),
    handle: ({ vault, caller, body }) => changePassword(vault, caller, body.currentPassword, body.newPassword),
  }),
  route({
    id: 'beginTotp',
    method: 'post',
    path: '/v1/me/totp',
    summary: 'Begin to enrol a second factor',
    access: 'any-session',
    action: 'totp.enrol',
    body: z.strictObject({ password: anyPassword }),
    status: 201,
    result: z.object({ secret: z.string().describe('Base32'), uri: z.string().describe('For a QR code') }),
    handle: ({ vault, caller, body }) => beginTotp(vault, caller, body.password),
  }),
  route({
    id: 'confirmTotp',
    method: 'post',
    path: '/v1/me/totp/confirm',
    summary: 'Confirm the second factor with its first code',
    description: 'The recovery codes are shown only here.',
    access: 'any-session',
    action: 'totp.enrol',
    body: z.strictObject({ code }),
    result: z.object({ recoveryCodes: z.array(z.string()) }),
    handle: ({ vault, caller, body }) => confirmTotp(vault, caller, body.code),
  }),
  route({
    id: 'disableTotp',
    method: 'post',
    path: '/v1/me/totp/disable',
    summary: 'Remove your second factor',
    access: 'signed-in',
    action: 'totp.disable',
    body: z.strictObject({ password: anyPassword, code }),
    handle: ({ vault, caller, body }) => disableTotp(vault, caller, body.password, body.code),
  }),
];
