import { readFile, stat, symlink, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { cli } from '../support/cli.js';
import { tempDir } from '../support/environment.js';
import { spawnWitness, submit, twoFacedLog } from '../support/witnesses.js';

const newPath = () => join(tempDir(), 'witness.json');

describe('cryptguard witness serve', () => {
  it('never cosigns two histories, however it is killed', async () => {
    const [log, path] = [twoFacedLog(), newPath()];
    const keys = new Set();
    const cosigned = [];
    const push = async ({ url }, history) => {
      for (let size = 0; ; ) {
        const answer = await submit(url, log.request(history, size, size + 1)).catch(() => undefined);
        if (!answer) return;
        if (answer.status === 200) cosigned.push({ history, size: ++size });
        else size = answer.status === 409 ? Number(answer.body) : 0;
      }
    };
    for (const delayMs of fc.sample(fc.nat(40), 6)) {
      const witness = await spawnWitness(path, [log.key]);
      keys.add(witness.key);
      const remembered = await submit(witness.url, log.request('a', 0, 0));
      if (cosigned.length > 0) expect(Number(remembered.body)).toBeGreaterThanOrEqual(cosigned.at(-1).size);

      const before = cosigned.length;
      const pushing = [...'abab'].map((history) => push(witness, history));
      await expect.poll(() => cosigned.length, { interval: 5 }).toBeGreaterThan(before);
      await sleep(delayMs);
      await witness.stop('SIGKILL');
      await Promise.all(pushing);
    }
    expect(keys.size).toBe(1);
    expect(new Set(cosigned.map(({ history }) => history)).size).toBe(1);
    expect(new Set(cosigned.map(({ size }) => size)).size).toBe(cosigned.length);
  });

  it('runs once on a file, under any of its names and while the first is paused', async () => {
    const [log, path, link] = [twoFacedLog(), newPath(), newPath()];
    const first = await spawnWitness(path, [log.key]);
    await symlink(path, link);
    first.child.kill('SIGSTOP');
    try {
      await expect(spawnWitness(link, [log.key])).rejects.toThrow('Another witness is running on witness.json');
    } finally {
      await first.stop('SIGKILL');
    }
    const started = await Promise.allSettled([1, 2, 3].map(() => spawnWitness(path, [log.key])));
    expect(started.filter(({ status }) => status === 'fulfilled').length).toBeLessThanOrEqual(1);
  });

  it('shows the evidence of a fork after a kill, and never its private key', async () => {
    const [log, path] = [twoFacedLog(), newPath()];
    const witness = await spawnWitness(path, [log.key], '--name', 'audit.example/witness');
    await submit(witness.url, log.request('a', 0, 5));
    expect(await cli(['witness', 'show', '--state', path])).toMatchObject({
      code: 0,
      stdout: expect.stringContaining('Cosigned 5 entries'),
    });
    await submit(witness.url, log.request('b', 5, 5));
    await witness.stop('SIGKILL');

    const { code, stdout } = await cli(['witness', 'show', '--state', path, '--json']);
    expect(code).toBe(1);
    expect(JSON.parse(stdout)).toEqual({
      key: witness.key,
      checkpoints: [log.note('a', 5)],
      evidence: [expect.objectContaining({ kind: 'fork', cosigned: log.note('a', 5), offered: log.note('b', 5) })],
    });
    expect((await stat(path)).mode & 0o777).toBe(0o600);
    await expect(spawnWitness(path, [log.key], '--name', 'other')).rejects.toThrow('is called audit.example/witness');
  });

  it('refuses a damaged file and leaves it alone, and names a bad key', async () => {
    const [log, path] = [twoFacedLog(), newPath()];
    await writeFile(path, '');
    await expect(spawnWitness(path, [log.key])).rejects.toThrow('is damaged');
    expect(await readFile(path, 'utf8')).toBe('');
    await expect(spawnWitness(newPath(), ['nonsense'])).rejects.toThrow(
      '2: cryptguard: --log: The key is not written as',
    );
  });
});
