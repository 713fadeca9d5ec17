import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { fileURLToPath } from 'node:url';
import { atEnd, tempDir } from './environment.js';

export const MAIN = fileURLToPath(new URL('../../dist/src/cli/main.js', import.meta.url));

/** Starts `cryptguard` with only the variables given, in an empty directory unless `cwd` names one. */
export function spawnCli(args, { env = {}, cwd = tempDir(), input, main = MAIN } = {}) {
  const child = spawn(process.execPath, [main, ...args], { cwd, env: { PATH: process.env.PATH, HOME: cwd, ...env } });
  const run = { child, stdout: '', stderr: '' };
  for (const stream of ['stdout', 'stderr']) {
    child[stream].setEncoding('utf8').on('data', (text) => {
      run[stream] += text;
    });
  }
  child.stdin.on('error', () => {}).end(input);
  run.exited = once(child, 'close').then(([code]) => ({ code, stdout: run.stdout, stderr: run.stderr }));
  run.stop = (signal = 'SIGTERM') => {
    child.kill(signal);
    return run.exited;
  };
  atEnd(() => run.stop());
  return run;
}

/** Resolves with `{code, stdout, stderr}`. */
export function cli(args, options) {
  return spawnCli(args, options).exited;
}

/** The real server process. Resolves once it listens, with its `url`. */
export async function startServer(env, options) {
  const run = spawnCli(['serve'], { env, ...options });
  run.url = await new Promise((resolve, reject) => {
    run.child.stderr.on('data', () => {
      const url = /ready at (\S+),/.exec(run.stderr)?.[1];
      if (url) resolve(url);
    });
    run.exited.then(({ code, stderr }) => reject(new Error(`The server exited with ${code}: ${stderr}`)));
  });
  return run;
}
