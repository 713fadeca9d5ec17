import { createInterface } from 'node:readline';
import { Writable } from 'node:stream';
import { isGarbled } from '../../text/decode.js';
import { tell, UsageError } from '../output.js';

let pipedLines: AsyncIterator<string> | undefined;

/** Asks on a terminal. Without one it takes the next line of standard input, so that no secret is ever an argument. */
export async function ask(question: string, { secret = false } = {}): Promise<string> {
  const answer = process.stdin.isTTY ? await askTerminal(`${question}: `, secret) : await nextLine();
  if (!answer) throw new UsageError(`${question} is needed. Type it at the prompt, or pipe it in as a line.`);
  if (isGarbled(answer))
    throw new UsageError(`${question}: what was given is not valid UTF-8. Send it in that encoding.`);
  return answer;
}

/** Only for a terminal. Anything but a yes is a no. */
export async function confirm(question: string): Promise<boolean> {
  return /^\s*y(es)?\s*$/i.test((await askTerminal(`${question} [y/N] `, false)) ?? '');
}

/** On a terminal it asks twice, since a slip would go unseen. */
export async function askNewSecret(question: string): Promise<string> {
  const answer = await ask(question, { secret: true });
  if (process.stdin.isTTY && answer !== (await ask('The same again', { secret: true }))) {
    throw new UsageError('The two differ. Nothing was changed.');
  }
  return answer;
}

async function nextLine(): Promise<string | undefined> {
  pipedLines ??= createInterface({ input: process.stdin, crlfDelay: Number.POSITIVE_INFINITY })[Symbol.asyncIterator]();
  // Only pipes have `ref`. Without it, one that stays open would keep the command from ending.
  process.stdin.ref?.();
  const { value } = await pipedLines.next();
  process.stdin.unref?.();
  return value?.replace(/^\ufeff/, '');
}

function askTerminal(prompt: string, secret: boolean): Promise<string | undefined> {
  const output = secret ? new Writable({ write: (_bytes, _encoding, done) => done() }) : process.stderr;
  const terminal = createInterface({ input: process.stdin, output, terminal: true });
  if (secret) process.stderr.write(prompt);
  return new Promise<string | undefined>((resolve) => {
    terminal.question(prompt, resolve);
    terminal.once('close', () => resolve(undefined));
  }).finally(() => {
    terminal.close();
    if (secret) tell();
  });
}
