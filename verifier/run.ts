import { type Companions, check } from '../src/audit/offline/check.js';
import { KIND_SHOWS_WITHIN, type Kind, kindOf } from '../src/audit/offline/file-kind.js';
import { type Source, startOf, textOf } from '../src/audit/offline/source.js';
import { parseTrust } from '../src/audit/offline/trust.js';
import type { Verdict } from '../src/audit/offline/verdict.js';
import { hasCode, VaultError } from '../src/errors.js';

export type Chosen = Record<'proof' | 'file' | 'keys' | 'policy' | 'roots' | 'revocation', File[]>;

export type Outcome =
  | { state: 'waiting' | 'refuted' | 'unable'; message: string }
  | { state: 'working'; fraction?: number }
  | { state: 'verified'; verdict: Verdict };

interface Watcher {
  signal: AbortSignal;
  progress(fraction: number): void;
}

/** Small enough that the page stays alive between two pieces. */
const PIECE_BYTES = 2 ** 20;
const MAX_PROOF_FILES = 50;
const COMPANIONS: (Kind | undefined)[] = ['a checkpoint', 'a consistency proof', 'a file of attestations'];

/** Never fails: whatever goes wrong is an outcome, and none of them but a passed check is `verified`. */
export async function run(chosen: Chosen, watcher: Watcher): Promise<Outcome> {
  const firstOf = ([first]: File[]) => first && sourceOf(first, watcher);
  const keys = firstOf(chosen.keys);
  if (chosen.proof.length === 0) return { state: 'waiting', message: "Choose a proof and the vault's keys." };
  if (!keys) return { state: 'waiting', message: "Now choose the vault's keys." };
  try {
    if (!isSecureContext) throw unable('This address is not secure. Save this page, and open it from your disk.');
    const trust = await parseTrust({
      keys,
      policy: firstOf(chosen.policy),
      roots: firstOf(chosen.roots),
      revocation: firstOf(chosen.revocation),
    });
    const { proof, also } = await sort(chosen.proof.map((each) => sourceOf(each, watcher)));
    return { state: 'verified', verdict: await check(proof, firstOf(chosen.file), trust, also) };
  } catch (error) {
    if (hasCode(error, 'integrity_failure', 'audit_log_damaged')) return { state: 'refuted', message: error.message };
    if (error instanceof VaultError) return { state: 'unable', message: error.message };
    const isUnreadable = error instanceof DOMException;
    return { state: 'unable', message: isUnreadable ? 'A file could not be read. Choose it again.' : String(error) };
  }
}

/** Tells the proof from what goes with it. Of several checkpoints, a raw log is checked against the largest. */
async function sort(sources: Source[]): Promise<{ proof: Source; also: Companions }> {
  if (sources.length > MAX_PROOF_FILES) throw unable(`The first box takes at most ${MAX_PROOF_FILES} files.`);
  const kinds = await Promise.all(sources.map(async (source) => kindOf(await startOf(source, KIND_SHOWS_WITHIN))));
  const texts = (kind: Kind) =>
    Promise.all(sources.filter((_, n) => kinds[n] === kind).map((source) => textOf(source, `One file, ${kind},`)));

  const [proof, another] = sources.filter((_, n) => !COMPANIONS.includes(kinds[n]));
  if (!proof) throw unable('This goes with a log or a report. Add that to the first box.');
  if (another)
    throw unable('The first box takes one proof at a time. The file itself and the keys have their own boxes.');
  const [attestations, more] = await texts('a file of attestations');
  if (more) throw unable('The first box takes one file of attestations.');

  const sizeOf = (note: string) => Number(note.split('\n')[1]);
  const earlier = (await texts('a checkpoint')).sort((a, b) => sizeOf(a) - sizeOf(b));
  const isLog = kinds[sources.indexOf(proof)] === 'a raw log';
  const checkpoint = isLog ? earlier.pop() : undefined;
  if (isLog && !checkpoint) throw unable('A raw log needs its checkpoint. Add that to the first box.');
  return { proof, also: { checkpoint, earlier, attestations, consistency: await texts('a consistency proof') } };
}

/** Only one piece of a file is in memory at a time. */
function sourceOf(file: File, { signal, progress }: Watcher): Source {
  return {
    size: file.size,
    async *read(limit = file.size) {
      const end = Math.min(limit, file.size);
      for (let at = 0; at < end; at += PIECE_BYTES) {
        signal.throwIfAborted();
        if (at > 0) progress(at / end);
        yield Buffer.from(await file.slice(at, Math.min(end, at + PIECE_BYTES)).arrayBuffer());
      }
    },
  };
}

const unable = (message: string) => new VaultError('invalid_request', message);
