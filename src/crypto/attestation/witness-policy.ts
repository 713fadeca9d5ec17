import { hasCode, VaultError } from '../../errors.js';
import { hasControlCharacter } from './note.js';
import { type NoteKey, parseLogKey, parseWitnessKey } from './note-keys.js';

// A policy file (c2sp.org/tlog-policy): which logs and witnesses its reader trusts, and how many must cosign.

export interface Witness {
  /** Its name in the policy, which may differ from that of its key. */
  name: string;
  key: NoteKey;
  url: string | undefined;
}

export interface Group {
  name: string;
  needs: number;
  members: (Witness | Group)[];
}

export interface WitnessPolicy {
  /** Empty if the reader knows the log by other means. */
  logs: NoteKey[];
  witnesses: Witness[];
  /** Undefined for `quorum none`. */
  quorum: Witness | Group | undefined;
}

export const MAX_POLICY_BYTES = 64 * 1024;
/** Of logs, of witnesses, and of groups. */
const MAX_EACH = 32;

export function parsePolicy(text: string): WitnessPolicy {
  if (text.length > MAX_POLICY_BYTES || Buffer.byteLength(text) > MAX_POLICY_BYTES) {
    throw refusal(`The policy is larger than ${MAX_POLICY_BYTES} bytes.`);
  }
  const reader = new PolicyReader();
  for (const [index, line] of text.split('\n').entries()) {
    try {
      reader.read(line);
    } catch (error) {
      if (!hasCode(error, 'invalid_request')) throw error;
      throw refusal(`Line ${index + 1} of the policy: ${error.message}`);
    }
  }
  return reader.finish();
}

/** The earliest time by which enough members had cosigned, given when each witness did. */
export function quorumTime(member: Witness | Group, times: ReadonlyMap<Witness, number>): number | undefined {
  if ('key' in member) return times.get(member);
  const reached = member.members.flatMap((inner) => quorumTime(inner, times) ?? []);
  return reached.sort((a, b) => a - b)[member.needs - 1];
}

class PolicyReader {
  private readonly logs: NoteKey[] = [];
  private readonly witnesses: Witness[] = [];
  private readonly groups: Group[] = [];
  /** A name is a member at most once, so that no witness counts twice. */
  private readonly inAGroup = new Set<string>();
  private quorum: Witness | Group | 'none' | undefined;

  read(line: string): void {
    if (line.includes('\r')) throw refusal('It holds a carriage return. Save the file with Unix line endings.');
    if (hasControlCharacter(line, '\t') || line.includes('\x7f')) throw refusal('It holds a control character.');
    const [keyword, ...words] = line.split(/[ \t]+/).filter(Boolean);
    if (keyword === undefined || keyword.startsWith('#')) return;
    // Two different names could otherwise be read as one.
    if (line.includes('\ufffd')) throw refusal('It is not valid UTF-8.');

    if (keyword === 'log') this.addLog(words);
    else if (keyword === 'witness') this.addWitness(words);
    else if (keyword === 'group') this.addGroup(words);
    else if (keyword === 'quorum') this.setQuorum(words);
    else throw refusal('A line must start with log, witness, group, quorum or #.');
  }

  finish(): WitnessPolicy {
    const { logs, witnesses, quorum } = this;
    if (quorum === undefined) throw refusal('The policy has no quorum line.');
    return { logs, witnesses, quorum: quorum === 'none' ? undefined : quorum };
  }

  private addLog([text, _url, ...rest]: string[]): void {
    if (!text || rest.length > 0) throw refusal('Write: log <key> [<url>]');
    const key = parseLogKey(text);
    if (this.logs.some(({ publicKey }) => publicKey.equals(key.publicKey))) throw refusal('This key is listed twice.');
    append(this.logs, key, 'logs');
  }

  private addWitness([name, text, url, ...rest]: string[]): void {
    if (!name || !text || rest.length > 0) throw refusal('Write: witness <name> <key> [<url>]');
    this.assertUnused(name);
    const key = parseWitnessKey(text);
    const twin = this.witnesses.find((other) => other.key.publicKey.equals(key.publicKey));
    if (twin) throw refusal(`${name} has the same key as ${twin.name}.`);
    append(this.witnesses, { name, key, url }, 'witnesses');
  }

  private addGroup([name, threshold, ...names]: string[]): void {
    if (!name || !threshold || names.length === 0)
      throw refusal('Write: group <name> <all, any or a number> <member>...');
    this.assertUnused(name);
    const needs = membersNeeded(threshold, names.length);
    if (!(needs >= 1 && needs <= names.length)) {
      throw refusal(`The threshold must be all, any, or a number from 1 to ${names.length}.`);
    }
    const members = names.map((member) => {
      if (this.inAGroup.has(member)) throw refusal(`${member} is already a member of a group.`);
      this.inAGroup.add(member);
      return this.defined(member);
    });
    append(this.groups, { name, needs, members }, 'groups');
  }

  private setQuorum([name, ...rest]: string[]): void {
    if (!name || rest.length > 0) throw refusal('Write: quorum <witness, group or none>');
    if (this.quorum !== undefined) throw refusal('There is a quorum line already.');
    this.quorum = name === 'none' ? name : this.defined(name);
  }

  private assertUnused(name: string): void {
    if (name === 'none' || this.find(name)) throw refusal(`The name ${name} is taken.`);
  }

  private defined(name: string): Witness | Group {
    const found = this.find(name);
    if (!found) throw refusal(`${name} is not a witness or a group of an earlier line.`);
    return found;
  }

  private find(name: string): Witness | Group | undefined {
    return [...this.witnesses, ...this.groups].find((member) => member.name === name);
  }
}

/** NaN if the threshold is none of its three forms. */
function membersNeeded(threshold: string, members: number): number {
  if (threshold === 'all') return members;
  if (threshold === 'any') return 1;
  return /^\d+$/.test(threshold) ? Number(threshold) : Number.NaN;
}

function append<T>(list: T[], item: T, plural: string): void {
  if (list.length === MAX_EACH) throw refusal(`A policy may have at most ${MAX_EACH} ${plural}.`);
  list.push(item);
}

function refusal(message: string): VaultError {
  return new VaultError('invalid_request', message);
}
