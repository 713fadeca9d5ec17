// Fails when a file in src/ imports from a room below its own. docs/architecture.md says what each room is for.
import { readdirSync, readFileSync } from 'node:fs';
import { dirname, join, relative, sep } from 'node:path';

const TIERS = [
  ['errors'],
  ['text', 'slots', 'host'],
  ['config', 'telemetry'],
  ['buffers'],
  ['crypto'],
  ['db'],
  ['keys', 'blobs'],
  ['audit', 'witness'],
  ['seals'],
  ['access'],
  ['watermark'],
  ['documents'],
  ['tree'],
  ['maintenance'],
  ['http', 'client'],
  ['wiring'],
  ['app', 'cli'],
];
/** Rooms that may use less than everything above them. */
const ONLY = {
  witness: ['errors', 'slots', 'telemetry', 'crypto', 'blobs'],
  client: ['errors', 'crypto'],
  crypto: ['errors', 'buffers'],
};
const WEB_FRAMEWORK = /^(express|multer|passport.*|helmet)$/;
const IO = /^node:(fs|net|http|https|child_process)/;

const roomOf = (path) =>
  relative('src', path)
    .split(sep)[0]
    .replace(/\.[jt]s$/, '');
const tierOf = (room) => TIERS.findIndex((rooms) => rooms.includes(room));

function objection(file, specifier) {
  const room = roomOf(file);
  if (!specifier.startsWith('.')) {
    if (WEB_FRAMEWORK.test(specifier) && room !== 'http' && room !== 'app') return 'Express stays in http/';
    return room === 'crypto' && IO.test(specifier) ? 'crypto/ does no I/O' : undefined;
  }
  const target = roomOf(join(dirname(file), specifier));
  if (target === room) return undefined;
  if (tierOf(room) < 0 || tierOf(target) < 0) return 'the room is not in the list';
  if (ONLY[room] && !ONLY[room].includes(target)) return `${room}/ may use only ${ONLY[room].join(' and ')}`;
  return tierOf(target) > tierOf(room) ? `${target} lies below ${room}` : undefined;
}

const files = readdirSync('src', { recursive: true }).filter((name) => name.endsWith('.ts'));
let imports = 0;
for (const file of files.map((name) => join('src', name))) {
  for (const [, specifier] of readFileSync(file, 'utf8').matchAll(
    /(?:\} from |^import .*?from |^export .*?from |^import |\bimport\()'([^']+)'/gm,
  )) {
    imports += 1;
    const problem = objection(file, specifier);
    if (!problem) continue;
    console.error(`${file} imports ${specifier}, but ${problem}.`);
    process.exitCode = 1;
  }
}
if (!process.exitCode) console.log(`${imports} imports in ${files.length} files keep the order.`);
