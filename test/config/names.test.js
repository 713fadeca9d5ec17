import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { SETTING_NAMES } from '../../src/config/names.js';

it('the list of settings in src/config/names.ts is what the source reads', () => {
  const source = readdirSync('src', { recursive: true })
    .filter((path) => path.endsWith('.ts') && path !== join('config', 'names.ts'))
    .map((path) => readFileSync(join('src', path), 'utf8'))
    .join('\n');
  const named = source.match(/\bCRYPTGUARD_[A-Z0-9_]+/g);
  const inFiles = [...source.matchAll(/textOrFile\(env, '(CRYPTGUARD_\w+)'/g)].map(([, name]) => `${name}_FILE`);
  expect(new Set(SETTING_NAMES.filter((name) => name.startsWith('CRYPTGUARD_')))).toEqual(
    new Set([...named, ...inFiles]),
  );
});
