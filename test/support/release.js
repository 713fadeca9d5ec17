import { execFileSync } from 'node:child_process';
import { symlinkSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { tempDir } from './environment.js';

// The real release 3de6625, as it was built. It runs on today's node_modules.

const home = tempDir();
execFileSync('tar', ['-xzf', 'test/compatibility/release-1.tgz', '-C', home]);
symlinkSync(resolve('node_modules'), join(home, 'node_modules'));

export const RELEASED_MAIN = join(home, 'dist/src/cli/main.js');
export const { Client: ReleasedClient } = await import(join(home, 'dist/src/client/index.js'));
