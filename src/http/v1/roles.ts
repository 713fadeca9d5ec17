import { z } from 'zod';
import { createRole, deleteRole, listRoles, updateRole } from '../../access/accounts/roles.js';
import { keysWithoutTotp } from '../../access/credentials/api-keys.js';
import { route } from '../routing/route.js';
import { apiKeysWithoutTotp, Role } from './schemas/access.js';
import { pageOf, pageQuery, permissions, quotaBytes, reference } from './schemas/common.js';

const name = z
  .string()
  .regex(/^[a-z][a-z0-9_-]{0,31}$/, 'Must be up to 32 of a-z, 0-9, _ and -, starting with a letter');
const params = z.object({ role: reference });

export const roleRoutes = [
  route({
    id: 'createRole',
    method: 'post',
    path: '/v1/roles',
    summary: 'Add a role',
    access: 'users:manage',
    action: 'role.create',
    body: z.strictObject({
      name,
      permissions,
      requireTotp: z.boolean().default(false),
      quotaBytes: quotaBytes.default(null),
    }),
    status: 201,
    result: Role,
    handle: ({ vault, caller, body }) => createRole(vault, caller, body),
  }),
  route({
    id: 'listRoles',
    method: 'get',
    path: '/v1/roles',
    summary: 'List roles',
    access: 'users:manage',
    action: 'role.view',
    logsRead: true,
    query: pageQuery,
    result: pageOf(Role),
    handle: ({ vault, query }) => listRoles(vault, query),
  }),
  route({
    id: 'updateRole',
    method: 'patch',
    path: '/v1/roles/:role',
    summary: "Change a role's name, permissions, quota or need for a second factor",
    access: 'users:manage',
    action: 'role.update',
    params,
    body: z.strictObject({ name, permissions, requireTotp: z.boolean(), quotaBytes }).partial(),
    result: Role.extend({ apiKeysWithoutTotp }),
    async handle({ vault, caller, params, body }) {
      const role = await updateRole(vault, caller, params.role, body);
      if (!body.requireTotp) return role;
      return { ...role, apiKeysWithoutTotp: await keysWithoutTotp(vault, { roleId: role.id }) };
    },
  }),
  route({
    id: 'deleteRole',
    method: 'delete',
    path: '/v1/roles/:role',
    summary: 'Delete a role that nobody has',
    access: 'users:manage',
    action: 'role.delete',
    params,
    handle: ({ vault, caller, params }) => deleteRole(vault, caller, params.role),
  }),
];
