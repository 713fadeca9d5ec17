import fc from 'fast-check';

export const SEED = Number(process.env.CRYPTGUARD_TEST_SEED ?? 20_260_101);

fc.configureGlobal({ seed: SEED });
