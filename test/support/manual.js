import { execFile } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { MAIN } from './cli.js';
import { tempDir } from './environment.js';

/** The fenced blocks of a page in that language, each with the heading above it and its place in the page. */
export function blocksOf(path, language) {
  const blocks = [];
  let heading;
  for (const match of readFileSync(path, 'utf8').matchAll(/^#+ ([^\n]+)|^```(\w*)\n(.*?)^```/dgms)) {
    heading = match[1] ?? heading;
    if (match[2] === language) blocks.push({ heading, text: match[3], start: match.indices[3][0] });
  }
  return blocks;
}

/**
 * A reader's shell in `cwd`, with `cryptguard` on its path and no variables but those given.
 * It runs a script up to the first failure, and resolves with `{code, stdout, stderr}`.
 */
export function shellIn(cwd) {
  const bin = tempDir();
  writeFileSync(join(bin, 'cryptguard'), `#!/bin/sh\nexec '${process.execPath}' '${MAIN}' "$@"\n`, { mode: 0o755 });
  return (script, { env, input } = {}) =>
    new Promise((resolve) => {
      const options = { cwd, env: { PATH: `${bin}:${process.env.PATH}`, HOME: cwd, ...env } };
      const done = (error, stdout, stderr) =>
        resolve({ code: error ? (error.code ?? error.signal) : 0, stdout, stderr });
      const child = execFile('sh', ['-ec', script], options, done);
      child.stdin.on('error', () => {}).end(input);
    });
}
