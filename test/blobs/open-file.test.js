import { execFileSync } from 'node:child_process';
import { open, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { describe, expect, it } from 'vitest';
import { OpenFile } from '../../src/blobs/disk/open-file.js';
import { tempDir } from '../support/environment.js';

const directory = await tempDir();

describe('an open file', () => {
  it('is not closed under a call that still runs', async () => {
    // A write of more than a pipe holds runs until somebody reads.
    const [path, content] = [join(directory, 'pipe'), Buffer.alloc(2 ** 21, 1)];
    execFileSync('mkfifo', [path]);
    const [file, reader] = await Promise.all([OpenFile.open(path, 'w'), open(path)]);
    const [writing, closing] = [file.write(content, 0), file.close(0)];
    const early = await Promise.race([closing.then(() => 'closed'), sleep(50, 'open')]);
    expect([early, (await reader.readFile()).length, await writing]).toEqual(['open', 2 ** 21, 2 ** 21]);
    await reader.close();
  });

  it('never reaches the file that gets its number next', async () => {
    const paths = ['first', 'second'].map((name) => join(directory, name));
    for (const path of paths) await writeFile(path, 'content');
    const first = await OpenFile.open(paths[0], 'r');
    await first.close();
    const second = await OpenFile.open(paths[1], 'r');
    await expect(first.read(Buffer.alloc(7), 0, 0)).rejects.toMatchObject({ code: 'EBADF' });
    expect(() => first.stats()).toThrow('closed');
    await first.close();
    expect(await second.read(Buffer.alloc(7), 0, 0)).toBe(7);
    await second.close();
  });
});
