import { z } from 'zod';
import { id, permission, quotaBytes, time } from './common.js';

const intact = z.boolean().describe('False for a row that was changed outside the vault. It grants nothing.');
const pending = z
  .enum(['password_change_required', 'totp_enrolment_required'])
  .nullable()
  .describe('A step to take before this session can do anything else');

export const Session = z.object({ token: z.string(), expiresAt: time, pending }).meta({ id: 'Session' });

export const Department = z.object({ id, name: z.string() }).meta({ id: 'Department' });

export const Role = z
  .object({ id, name: z.string(), permissions: z.array(permission), requireTotp: z.boolean(), quotaBytes, intact })
  .meta({ id: 'Role' });

export const User = z
  .object({
    id,
    email: z.string(),
    name: z.string().nullable(),
    role: z.string().nullable(),
    departments: z.array(Department),
    disabled: z.boolean(),
    mustChangePassword: z.boolean(),
    totpEnabled: z.boolean(),
    quotaBytes: quotaBytes.describe("Overrides the role's quota"),
    issuer: z.string().nullable().describe('Set for an account from single sign-on'),
    createdAt: time,
    intact,
  })
  .meta({ id: 'User' });

export const Me = User.extend({
  permissions: z.array(permission),
  quotaBytes: quotaBytes.describe('The quota that applies'),
  usedBytes: z.int(),
  pending,
}).meta({ id: 'Me' });

export const ApiKey = z
  .object({ id, userId: id, name: z.string(), permissions: z.array(permission), expiresAt: time, createdAt: time })
  .meta({ id: 'ApiKey' });

export const apiKeysWithoutTotp = z
  .array(ApiKey)
  .optional()
  .describe('Where a second factor is now needed: the API keys that go on working without one');
