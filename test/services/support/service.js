import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { atEnd, tempDir } from '../../support/environment.js';

const START_MS = 60_000;
const STOP_MS = 10_000;

/** A port on loopback that nothing listens on. */
export async function freePort() {
  const server = createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = server.address();
  await once(server.close(), 'close');
  return port;
}

export function isListening(port) {
  const socket = connect(port, '127.0.0.1');
  const connected = once(socket, 'connect').then(
    () => true,
    () => false,
  );
  return connected.finally(() => socket.destroy());
}

/**
 * Runs a program in the foreground until `stop` or the end of the test file. Its arguments must keep it on loopback.
 * Resolves once `isReady`, which by default means that `port` is open. A program that is missing or exits is a failure.
 */
export async function startService(program, args, { port, isReady = () => isListening(port), cwd = tempDir(), env }) {
  // Debian keeps servers in /usr/sbin, which is not on an ordinary user's PATH.
  const PATH = `${process.env.PATH}:/usr/sbin`;
  const child = spawn(program, args, { cwd, env: { PATH, HOME: cwd, ...env }, stdio: ['ignore', 'pipe', 'pipe'] });
  let output = '';
  for (const stream of [child.stdout, child.stderr]) {
    stream.setEncoding('utf8').on('data', (text) => {
      output += text;
    });
  }
  await once(child, 'spawn').catch((cause) => {
    throw new Error(`${program} cannot be started (${cause.code}). Install it, or run .ci/run.`, { cause });
  });

  const exited = once(child, 'exit');
  const stop = async () => {
    child.kill('SIGTERM');
    const insist = setTimeout(() => child.kill('SIGKILL'), STOP_MS);
    await exited.finally(() => clearTimeout(insist));
  };
  atEnd(stop);

  const deadline = Date.now() + START_MS;
  while (!(await isReady())) {
    const hasExited = child.exitCode !== null || child.signalCode !== null;
    if (hasExited || Date.now() > deadline) throw new Error(`${program} did not become ready:\n${output}`);
    await sleep(50);
  }
  return { output: () => output, stop };
}
