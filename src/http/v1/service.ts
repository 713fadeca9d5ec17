import { z } from 'zod';
import { route } from '../routing/route.js';

const Ok = z.object({ status: z.literal('ok') });

export const serviceRoutes = [
  route({
    id: 'health',
    method: 'get',
    path: '/healthz',
    summary: 'Whether the process is alive',
    access: 'open',
    action: null,
    result: Ok,
    handle: () => ({ status: 'ok' as const }),
  }),
  route({
    id: 'readiness',
    method: 'get',
    path: '/readyz',
    summary: 'Whether the database and the blob store answer, and the log is sound and being signed',
    access: 'open',
    action: null,
    result: Ok,
    async handle({ vault }) {
      await Promise.all([vault.db.query('select'), vault.blobs.ping()]);
      await vault.freshness.require();
      return { status: 'ok' as const };
    },
  }),
  route({
    id: 'getSigningKeys',
    method: 'get',
    path: '/.well-known/jwks.json',
    summary: 'The public keys behind receipts and checkpoints, the active one first',
    access: 'open',
    action: null,
    result: z.object({
      keys: z.array(z.record(z.string(), z.unknown())),
      revocations: z.array(z.string()).optional().describe('A signed statement for each of these keys that is revoked'),
    }),
    handle: ({ vault }) => {
      const { trusted, revoked } = vault.signing;
      // A revoked key stays listed, because the receipts from before its revocation are still checked with it.
      const keys = [...trusted, ...revoked].map((key) => ({ ...key.jwk }));
      return revoked.length > 0
        ? { keys, revocations: revoked.map(({ revocation }) => revocation.statement) }
        : { keys };
    },
  }),
];
