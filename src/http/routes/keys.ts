import { z } from 'zod';
import { keyStatus } from '../../maintenance/key-status.js';
import { beginRotation } from '../../maintenance/rotate.js';
import { route } from '../route.js';
import { time } from '../schemas/common.js';

const Rotation = z
  .object({
    masterKeyId: z.string(),
    everything: z.boolean(),
    total: z.int().describe('Data keys that were due at the start'),
    rewrapped: z.int(),
    failed: z.int(),
    startedAt: time,
    finishedAt: time.nullable(),
  })
  .meta({ id: 'Rotation' });

const MasterKey = z.object({
  id: z.string(),
  active: z.boolean(),
  configured: z.boolean(),
  dataKeys: z.int(),
  wrapsVaultSecret: z.boolean(),
  removable: z.boolean().describe('Backups made while it was in use still need it'),
  inUseSince: time.nullable(),
  overdue: z.boolean().describe('In use for longer than maxAgeDays'),
});

export const keyRoutes = [
  route({
    id: 'getKeyStatus',
    method: 'get',
    path: '/v1/keys',
    summary: 'What each key still protects, and how far a rotation has come',
    access: 'keys:manage',
    action: 'keys.view',
    logsRead: true,
    result: z.object({
      masterKeys: z.array(MasterKey),
      signingKeys: z.array(z.object({ kid: z.string(), active: z.boolean(), receipts: z.int() })),
      maxAgeDays: z.int(),
      rotation: Rotation.nullable(),
    }),
    handle: ({ vault }) => keyStatus(vault),
  }),
  route({
    id: 'rotateKeys',
    method: 'post',
    path: '/v1/keys/rotate',
    summary: 'Rewrap the vault secret and every data key under the active master key',
    description: 'The work goes on in the background, also after a restart. `GET /v1/keys` shows its progress.',
    access: 'keys:manage',
    action: 'keys.rotate',
    body: z.strictObject({
      everything: z.boolean().default(false).describe('Also the keys that the active master key already wraps'),
    }),
    status: 202,
    result: Rotation,
    handle: ({ vault, caller, body }) => beginRotation(vault, caller, body.everything),
  }),
];
