import { beforeAll } from 'vitest';
import { keyProviderContract } from '../keys/contract.js';
import { startHashicorpVault } from './support/hashicorp-vault.js';

let service;

beforeAll(async () => {
  const { newEnv, createKey } = await startHashicorpVault();
  service = { env: await newEnv(), createKey };
});

keyProviderContract('CRYPTGUARD_TRANSIT_KEYS', () => service);
