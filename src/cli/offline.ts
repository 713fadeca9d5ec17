import { existsSync } from 'node:fs';
import { copyFile } from 'node:fs/promises';
import type { Command } from 'commander';
import type { Companions } from '../audit/offline/check.js';
import { MAX_BYTES, startOf, textOf } from '../audit/offline/source.js';
import type { Trust } from '../audit/offline/trust.js';
import type { Table, Verdict } from '../audit/offline/verdict.js';
import { VERIFIER_PAGE } from '../config/paths.js';
import { hasCode } from '../errors.js';
import { append } from './arguments.js';
import { sourceAt } from './input.js';
import { EXIT, print, printable, printJson, tell } from './output.js';

interface Options {
  key: string;
  revocation?: string;
  policy?: string;
  roots?: string;
  checkpoint?: string;
  earlier?: string[];
  consistency?: string[];
  attestations?: string;
  json?: boolean;
}

type Checks = typeof import('../audit/offline/check.js');

export function addOfflineCommands(program: Command, audit: Command, evidence: Command): void {
  const check = program
    .command('check')
    .description('check a proof, a bundle, a receipt, a certificate of erasure or a log, offline')
    .argument('<proof>', 'it is known by its content')
    .argument('[file]', 'the file in hand that it is about');
  withCheckpoints(withOutsiders(withKey(check))).action((proof, file, options) =>
    judge(options, async (checks, trust) => {
      const also = await companionsOf(proof, { checkpoint: beside(proof, 'checkpoint'), ...options });
      return checks.check(await sourceAt(proof), file && (await sourceAt(file)), trust, also);
    }),
  );

  const verifyAudit = audit
    .command('verify')
    .description('check an export against its checkpoint, offline')
    .argument('<file>', 'a raw log, or a JSON Lines report with proofs');
  withCheckpoints(withOutsiders(withKey(verifyAudit))).action((file, options) =>
    judge(options, async (checks, trust) =>
      checks.checkExport(await sourceAt(file), undefined, trust, await companionsOf(file, options)),
    ),
  );

  const verifyBundle = evidence
    .command('verify')
    .description('prove that a file is the one that was uploaded, offline')
    .argument('<bundle>', 'from `cryptguard evidence export`')
    .argument('<file>', 'the file in hand');
  verifyBundle.option(
    '--consistency <file>',
    "for a bundle by a revoked key: the proof up to the revocation's checkpoint",
    append,
  );
  withOutsiders(withKey(verifyBundle)).action((bundle, file, options) =>
    judge(options, async (checks, trust) =>
      checks.checkBundle(
        await readBundle(bundle, file),
        await sourceAt(file),
        trust,
        await companionsOf(bundle, options),
      ),
    ),
  );

  const verifyDelivery = evidence
    .command('delivery')
    .description('prove that a file was delivered through a drop link, and when, offline')
    .argument('<receipt>', 'a file with the delivery receipt')
    .argument('<file>', 'the file in hand');
  withKey(verifyDelivery).action((receipt, file, options) =>
    judge(options, async (checks, trust) => {
      const jws = await textOf(
        await sourceAt(receipt),
        'The first argument, which must be the receipt,',
        MAX_BYTES.receipt,
      );
      return checks.checkDelivery(jws, await sourceAt(file), trust);
    }),
  );

  program
    .command('verifier')
    .description('save the page that makes the same checks in a browser, with no network')
    .argument('[file]', 'where it goes', 'cryptguard-verifier.html')
    .action(async (file) => {
      await copyFile(VERIFIER_PAGE, file);
      tell(`Open ${printable(file)} in a browser.`);
    });
}

function withKey(command: Command): Command {
  return command
    .requiredOption('--key <file>', "the vault's public keys: its /.well-known/jwks.json, or PEM")
    .option('--revocation <file>', 'the revocation of a stolen key, from `cryptguard keys revoke`')
    .option('--json', 'print the verdict as JSON');
}

function withOutsiders(command: Command): Command {
  return command
    .option('--policy <file>', 'your tlog-policy: the witnesses that must have cosigned')
    .option('--roots <file>', 'PEM certificates of the timestamp authorities that you trust; one must have stamped');
}

function withCheckpoints(command: Command): Command {
  return command
    .option('--checkpoint <file>', 'the checkpoint of a raw log')
    .option('--attestations <file>', 'the cosignatures and timestamps of a raw log (default: FILE.attestations)')
    .option('--earlier <file>', 'a checkpoint you kept, which the log must extend (repeatable)', append)
    .option('--consistency <file>', 'for a report: the proof from each earlier checkpoint (repeatable)', append);
}

async function judge(options: Options, verify: (checks: Checks, trust: Trust) => Promise<Verdict>): Promise<void> {
  const trust = await readTrust(options);
  try {
    const verdict = await verify(await import('../audit/offline/check.js'), trust);
    const { facts, isPartial, proven, vouched, notProven } = verdict;
    if (options.json) printJson({ verified: !isPartial, ...facts, proven: [...proven, ...vouched], notProven });
    else printVerdict(verdict);
    if (isPartial) process.exitCode = EXIT.failure;
  } catch (error) {
    if (!hasCode(error, 'integrity_failure', 'audit_log_damaged')) throw error;
    if (options.json) printJson({ verified: false, finding: error.message });
    else print(`NOT VERIFIED. ${printable(error.message)}`);
    process.exitCode = EXIT.failure;
  }
}

function printVerdict({ proven: [finding, ...proven], table, vouched, notProven, isPartial }: Verdict): void {
  const lines = [
    `${isPartial ? 'FILE NOT CHECKED' : 'VERIFIED'}. ${finding}`,
    ...proven,
    ...(table ? [table.title, ...rowsOf(table)] : []),
    ...vouched,
    'Not proven:',
    ...notProven.map((doubt) => `  - ${doubt}`),
  ];
  for (const line of lines) print(printable(line));
}

function rowsOf({ heading, rows }: Table): string[] {
  const widths = heading.map((_, n) => rows.reduce((widest, row) => Math.max(widest, String(row[n]).length), 0));
  return rows.map((row) => `  ${row.map((cell, n) => String(cell).padEnd(widths[n] ?? 0)).join('  ')}`.trimEnd());
}

async function readTrust({ key, policy, roots, revocation }: Options): Promise<Trust> {
  const { parseTrust } = await import('../audit/offline/trust.js');
  const given = (path: string | undefined) => (path === undefined ? undefined : sourceAt(path));
  return parseTrust({
    keys: await sourceAt(key),
    policy: await given(policy),
    roots: await given(roots),
    revocation: await given(revocation),
  });
}

export async function companionsOf(proof: string, options: Omit<Options, 'key'>): Promise<Companions> {
  const { checkpoint, attestations = beside(proof, 'attestations'), earlier = [], consistency = [] } = options;
  const read = async (path: string) => textOf(await sourceAt(path), path);
  return {
    checkpoint: checkpoint && (await read(checkpoint)),
    attestations: attestations && (await read(attestations)),
    earlier: await Promise.all(earlier.map(read)),
    consistency: await Promise.all(consistency.map(read)),
  };
}

/** Where `audit export` puts what goes with a raw log. */
export function beside(log: string, ending: 'checkpoint' | 'attestations'): string | undefined {
  return existsSync(`${log}.${ending}`) ? `${log}.${ending}` : undefined;
}

/** The usual slip is to give the document first, and a document can be of any size and hold any bytes. */
async function readBundle(path: string, otherPath: string): Promise<string> {
  const { KIND_SHOWS_WITHIN, kindOf } = await import('../audit/offline/file-kind.js');
  const { EVIDENCE_FORMAT, unproven } = await import('../audit/offline/proven-entry.js');

  const source = await sourceAt(path);
  const text = await startOf(source, source.size > MAX_BYTES.bundle ? KIND_SHOWS_WITHIN : MAX_BYTES.bundle);
  if (text.trimStart().startsWith('{') && text.includes(EVIDENCE_FORMAT)) return text;

  if (kindOf(await startOf(await sourceAt(otherPath), KIND_SHOWS_WITHIN)) === 'an evidence bundle') {
    throw unproven('The arguments are swapped. Give the bundle first, then the file.');
  }
  const kind = kindOf(text);
  throw unproven(
    `The first argument is ${kind ? `${kind}, ` : ''}not an evidence bundle. \`cryptguard evidence export\` makes one. ` +
      'Exports of the audit log are checked with `cryptguard audit verify`.',
  );
}
