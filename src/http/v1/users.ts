import { z } from 'zod';
import { getUser, listUsers } from '../../access/accounts/user-directory.js';
import { createUser, deleteUser, resetPassword, updateUser } from '../../access/accounts/users.js';
import { keysWithoutTotp } from '../../access/credentials/api-keys.js';
import { route } from '../routing/route.js';
import { apiKeysWithoutTotp, User } from './schemas/access.js';
import {
  byId,
  displayName,
  email,
  loginEmail,
  newPassword,
  pageOf,
  pageQuery,
  quotaBytes,
  reference,
} from './schemas/common.js';

const departments = z.array(reference).max(200);

export const userRoutes = [
  route({
    id: 'createUser',
    method: 'post',
    path: '/v1/users',
    summary: 'Add a user',
    access: 'users:manage',
    action: 'user.create',
    body: z.strictObject({
      email,
      name: displayName.default(null),
      password: newPassword,
      role: reference,
      departments: departments.default([]),
      mustChangePassword: z.boolean().default(false),
      quotaBytes: quotaBytes.default(null),
    }),
    status: 201,
    result: User,
    handle: ({ vault, caller, body }) => createUser(vault, caller, body),
  }),
  route({
    id: 'listUsers',
    method: 'get',
    path: '/v1/users',
    summary: 'List users',
    access: 'users:manage',
    action: 'user.view',
    logsRead: true,
    query: pageQuery.extend({ email: loginEmail.optional() }),
    result: pageOf(User),
    handle: ({ vault, query }) => listUsers(vault, query, query.email),
  }),
  route({
    id: 'getUser',
    method: 'get',
    path: '/v1/users/:id',
    summary: 'Read a user',
    access: 'users:manage',
    action: 'user.view',
    logsRead: true,
    params: byId,
    result: User,
    handle: ({ vault, params }) => getUser(vault, params.id),
  }),
  route({
    id: 'updateUser',
    method: 'patch',
    path: '/v1/users/:id',
    summary: "Change a user's email, name, role, departments or quota, or disable them",
    access: 'users:manage',
    action: 'user.update',
    params: byId,
    body: z
      .strictObject({ email, name: displayName, role: reference, departments, quotaBytes, disabled: z.boolean() })
      .partial(),
    result: User.extend({ apiKeysWithoutTotp }),
    async handle({ vault, caller, params, body }) {
      const user = await updateUser(vault, caller, params.id, body);
      const keys = body.role === undefined ? [] : await keysWithoutTotp(vault, { userId: user.id });
      return keys.length > 0 ? { ...user, apiKeysWithoutTotp: keys } : user;
    },
  }),
  route({
    id: 'deleteUser',
    method: 'delete',
    path: '/v1/users/:id',
    summary: 'Delete a user',
    description: 'Their documents and audit entries stay.',
    access: 'users:manage',
    action: 'user.delete',
    params: byId,
    handle: ({ vault, caller, params }) => deleteUser(vault, caller, params.id),
  }),
  route({
    id: 'resetPassword',
    method: 'post',
    path: '/v1/users/:id/password-reset',
    summary: "Reset a user's password",
    description: 'Ends their sessions, API keys and links. The new password works only to choose another.',
    access: 'users:manage',
    action: 'password.reset',
    params: byId,
    body: z.strictObject({
      password: newPassword.optional().describe('Made for you when left out'),
      removeTotp: z.boolean().default(false),
    }),
    result: z.object({ password: z.string() }),
    handle: ({ vault, caller, params, body }) => resetPassword(vault, caller, params.id, body),
  }),
];
