import { z } from 'zod';
import { createApiKey, listApiKeys, revokeApiKey } from '../../access/credentials/api-keys.js';
import { route } from '../routing/route.js';
import { ApiKey } from './schemas/access.js';
import { byId, id, label, MAX_LIFETIME_SECONDS, pageOf, pageQuery, permissions } from './schemas/common.js';

export const apiKeyRoutes = [
  route({
    id: 'createApiKey',
    method: 'post',
    path: '/v1/api-keys',
    summary: 'Make an API key',
    description: 'It holds only those of its permissions that you hold at each use. The token is shown only here.',
    access: 'signed-in',
    action: 'api_key.create',
    body: z.strictObject({
      name: label,
      permissions: permissions.min(1),
      expiresInSeconds: z
        .int()
        .min(1)
        .max(MAX_LIFETIME_SECONDS)
        .default(90 * 86_400),
    }),
    status: 201,
    result: ApiKey.extend({ token: z.string() }),
    handle: ({ vault, caller, body }) => createApiKey(vault, caller, body),
  }),
  route({
    id: 'listApiKeys',
    method: 'get',
    path: '/v1/api-keys',
    summary: 'List API keys',
    access: 'signed-in',
    action: 'api_key.view',
    logsRead: true,
    query: pageQuery.extend({ userId: id.optional().describe("Another user's keys; needs users:manage") }),
    result: pageOf(ApiKey),
    handle: ({ vault, caller, query }) => listApiKeys(vault, caller, query, query.userId),
  }),
  route({
    id: 'revokeApiKey',
    method: 'delete',
    path: '/v1/api-keys/:id',
    summary: 'Revoke an API key',
    access: 'signed-in',
    action: 'api_key.revoke',
    params: byId,
    handle: ({ vault, caller, params }) => revokeApiKey(vault, caller, params.id),
  }),
];
