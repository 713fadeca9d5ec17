import { expect, vi } from 'vitest';
import { startVault } from './vault.js';
import { fileWith, logKeyOf, newLogKey, policyOf, startWitness } from './witnesses.js';

/** A vault whose `policy` needs two running witnesses. After its first round, only `attest` asks them. */
export async function startWitnessedVault(env) {
  const witnesses = [await startWitness('one.example'), await startWitness('two.example')];
  const policy = policyOf(witnesses);
  const vault = await startVault({
    CRYPTGUARD_LOG_KEY: newLogKey(),
    CRYPTGUARD_WITNESS_POLICY: fileWith(policy),
    CRYPTGUARD_WITNESS_SECONDS: '3600',
    ...env,
  });
  const rounds = () => vault.sql(`select from job_runs where name = 'attest' and seal is not null`);
  await vi.waitFor(async () => expect(await rounds()).toHaveLength(1), { timeout: 30_000 });
  for (const witness of witnesses) witness.trust(logKeyOf(vault));
  return { ...vault, witnesses, policy };
}
