import { spawnSync } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { tempDir } from '../support/environment.js';

/** The program must exist for the check, so Node stands in for the installed command. */
function complaintsAbout(unit) {
  const path = join(tempDir(), 'cryptguard.service');
  writeFileSync(path, unit.replace(/^ExecStart=\S+/m, `ExecStart=${process.execPath}`));
  const { error, stderr } = spawnSync('systemd-analyze', ['verify', path], { encoding: 'utf8' });
  if (error) throw error;
  return stderr.split('\n').filter((line) => line.includes('cryptguard'));
}

it('systemd finds nothing wrong with the unit file', () => {
  const unit = readFileSync('deploy/cryptguard.service', 'utf8');
  expect(complaintsAbout(unit)).toEqual([]);
  expect(complaintsAbout(unit.replace('Restart=', 'Restrat='))).toHaveLength(1);
});
