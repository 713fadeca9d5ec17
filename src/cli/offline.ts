import { createReadStream } from 'node:fs';
import { readFile, stat } from 'node:fs/promises';
import { buffer } from 'node:stream/consumers';
import type { Command } from 'commander';
import type { Checkpoint } from '../crypto/checkpoint.js';
import { hasCode, VaultError } from '../errors.js';
import { decodeSaved, decodeSavedLines } from '../text/decode.js';
import { append } from './arguments.js';
import { contentOf } from './input.js';
import { EXIT, print, printable, printJson } from './output.js';

interface Options {
  key: string;
  json?: boolean;
}

/** About the longest string that Node can hold. */
const MAX_BUNDLE_BYTES = 500 * 2 ** 20;

const MAX_RECEIPT_BYTES = 64 * 1024;

const KEY = ['--key <file>', "the vault's public keys: its /.well-known/jwks.json, or PEM"] as const;

export function addOfflineCommands(audit: Command, evidence: Command): void {
  audit
    .command('verify')
    .description('check an export against its checkpoint, offline')
    .argument('<file>', 'a raw log, or a JSON Lines report with proofs')
    .requiredOption(...KEY)
    .option('--checkpoint <file>', 'the checkpoint of a raw log')
    .option('--earlier <file>', 'a checkpoint you kept, which the log must extend (repeatable)', append)
    .option('--consistency <file>', 'for a report: the proof from each earlier checkpoint (repeatable)', append)
    .option('--json', 'print the verdict as JSON')
    .action((file, options) => judge(options, () => verifyAudit(file, options)));

  evidence
    .command('verify')
    .description('prove that a file is the one that was uploaded, offline')
    .argument('<bundle>', 'from `cryptguard evidence export`')
    .argument('<file>', 'the file in hand')
    .requiredOption(...KEY)
    .option('--json', 'print the verdict as JSON')
    .action((bundle, file, options) => judge(options, () => verifyBundle(bundle, file, options)));

  evidence
    .command('delivery')
    .description('prove that a file was delivered through a drop link, and when, offline')
    .argument('<receipt>', 'a file with the delivery receipt')
    .argument('<file>', 'the file in hand')
    .requiredOption(...KEY)
    .option('--json', 'print the verdict as JSON')
    .action((receipt, file, options) => judge(options, () => checkDelivery(receipt, file, options)));
}

async function judge({ json }: Options, verify: () => Promise<{ facts: object; lines: string[] }>): Promise<void> {
  try {
    const { facts, lines } = await verify();
    if (json) printJson({ verified: true, ...facts });
    else print(`VERIFIED. ${lines.join('\n')}`);
  } catch (error) {
    if (!hasCode(error, 'integrity_failure', 'audit_log_damaged')) throw error;
    if (json) printJson({ verified: false, finding: error.message });
    else print(`NOT VERIFIED. ${error.message}`);
    process.exitCode = EXIT.failure;
  }
}

async function verifyAudit(
  file: string,
  options: Options & { checkpoint?: string; earlier?: string[]; consistency?: string[] },
) {
  const { verifyExport } = await import('../audit/offline/verify-export.js');
  const anchors = {
    keys: await readKeys(options.key),
    checkpoint: options.checkpoint && (await readText(options.checkpoint)),
    earlier: await Promise.all((options.earlier ?? []).map(readText)),
    consistency: await Promise.all((options.consistency ?? []).map(readText)),
  };
  const { kind, entries, checkpoint, earlier } = await verifyExport(createReadStream(file), anchors);
  const lines = [
    kind === 'log'
      ? `All ${entries} entries are the ones signed for ${checkpoint.origin}.`
      : `Each of the ${entries} entries is in the log signed for ${checkpoint.origin}. Only the raw log proves that none was left out.`,
    ...earlier.map(({ size }) => `The log extends the earlier checkpoint of ${size} entries.`),
  ];
  return { lines, facts: { kind, entries, checkpoint: plain(checkpoint), earlier: earlier.map(plain) } };
}

async function verifyBundle(bundle: string, file: string, options: Options) {
  const { verifyEvidence } = await import('../audit/offline/verify-evidence.js');
  const [json, keys] = [await readBundle(bundle, file), await readKeys(options.key)];
  const { receipt, checkpoint, entries } = await verifyEvidence(json, contentOf(file), keys);
  const lines = [
    `This is the file that user ${receipt.uploaderId} uploaded at ${receipt.createdAt} as document ${receipt.documentId}.`,
    `These entries are in the log signed for ${checkpoint.origin}:`,
    ...entries.map(
      ({ at, action, outcome, userId, linkId }) =>
        `  ${at}  ${action.padEnd(22)} ${outcome.padEnd(17)} ${userId ?? linkId ?? '-'}`,
    ),
  ];
  return { lines, facts: { receipt, checkpoint: plain(checkpoint), entries } };
}

async function checkDelivery(receipt: string, file: string, options: Options) {
  const { verifyDelivery } = await import('../crypto/delivery.js');
  if ((await stat(receipt)).size > MAX_RECEIPT_BYTES) {
    throw new VaultError('invalid_request', 'The first argument is too large for a receipt. Give the receipt first.');
  }
  // A mail program may have broken its one line.
  const jws = (await readText(receipt)).replace(/\s/g, '');
  const delivery = await verifyDelivery(jws, contentOf(file), await readKeys(options.key));
  const { name, deliveredAt, documentId } = delivery;
  const lines = [
    `This file was delivered as "${printable(name)}" at ${deliveredAt}, and became document ${documentId}.`,
  ];
  return { lines, facts: { delivery } };
}

/** The usual slip is to give the document first, and a document can be of any size and hold any bytes. */
async function readBundle(path: string, otherPath: string): Promise<string> {
  const { KIND_SHOWS_WITHIN, kindOf } = await import('../audit/offline/file-kind.js');
  const { EVIDENCE_FORMAT, unproven } = await import('../audit/offline/proven-entry.js');
  const startOf = (file: string) => buffer(createReadStream(file, { end: KIND_SHOWS_WITHIN - 1 }));

  const bytes = await ((await stat(path)).size > MAX_BUNDLE_BYTES ? startOf(path) : readFile(path));
  const start = decodeSavedLines(bytes.subarray(0, KIND_SHOWS_WITHIN));
  const text = start.trimStart().startsWith('{') ? decodeSavedLines(bytes) : '';
  if (text.includes(EVIDENCE_FORMAT)) return text;

  if (kindOf(decodeSavedLines(await startOf(otherPath))) === 'an evidence bundle') {
    throw unproven('The arguments are swapped. Give the bundle first, then the file.');
  }
  const kind = kindOf(start);
  throw unproven(
    `The first argument is ${kind ? `${kind}, ` : ''}not an evidence bundle. \`cryptguard evidence export\` makes one. ` +
      'Exports of the audit log are checked with `cryptguard audit verify`.',
  );
}

async function readKeys(path: string) {
  const { parsePublicKeys } = await import('../audit/offline/public-keys.js');
  return parsePublicKeys(await readText(path));
}

/** With one final line end, which a note needs and copying loses. */
async function readText(path: string): Promise<string> {
  return `${decodeSaved(await readFile(path), path).trim()}\n`;
}

const plain = ({ origin, size, root }: Checkpoint) => ({ origin, size, root: root.toString('base64') });
