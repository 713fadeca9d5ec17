import type { Status } from '../../../api/index.js';
import { formatDate, formatTime } from '../../../text/format.js';
import { Notice, type Tone } from '../../../ui/index.js';

const OLD_BACKUP_DAYS = 7;

function isOld({ at }: { at: string }): boolean {
  return Date.now() - Date.parse(at) > OLD_BACKUP_DAYS * 86_400_000;
}

/** What needs someone's attention, the worst first. */
export function Verdict({ status }: { status: Status }) {
  const { closedBecause, erasurePausedAt, log, keys, storage, lastBackup, lastCheck } = status;
  const witnessesThat = (wanted: string) =>
    (status.witnessing?.witnesses ?? []).flatMap(({ name, state }) => (state === wanted ? name : [])).join(', ');
  const [inConflict, failing] = [witnessesThat('conflict'), witnessesThat('failing')];
  const concerns: [Tone, string | false | null | undefined][] = [
    [
      'danger',
      inConflict &&
        `A witness holds another history of the log: ${inConflict}. Tell its owner and the operator at once.`,
    ],
    ['danger', log.damage && `The log is damaged, and the vault has closed. ${log.damage} Tell the operator at once.`],
    ['danger', !log.damage && closedBecause && `The vault is closed for now. ${closedBecause}`],
    ['danger', !storage.available && 'The storage does not answer, so uploads and downloads fail. Tell the operator.'],
    ['danger', !keys.available && 'The key service does not answer, so uploads and downloads fail. Tell the operator.'],
    ['danger', lastCheck?.sound === false && 'The last check found damage. The alerts say what it is.'],
    [
      'danger',
      lastBackup?.sound === false && 'The last backup found damage. Ask the operator to keep the older backups.',
    ],
    ['warning', failing && `A witness does not cosign: ${failing}. Tell the operator.`],
    ['warning', status.timestamping?.problem && 'The timestamp authority does not stamp. Tell the operator.'],
    [
      'warning',
      erasurePausedAt &&
        `Erasure has been paused since ${formatTime(erasurePausedAt)}. Check the holds, then ask the operator to resume it.`,
    ],
    [
      'warning',
      !lastBackup &&
        'The log shows no backup. Unless the vault is backed up another way, ask the operator to run cryptguard backup.',
    ],
    [
      'warning',
      lastBackup &&
        isOld(lastBackup) &&
        `The last backup is from ${formatDate(lastBackup.at)}. Ask the operator to make one.`,
    ],
  ];
  const present = concerns.filter(([, text]) => text);
  if (present.length === 0)
    return <Notice tone="good">The vault is open, and nothing here needs your attention.</Notice>;
  return (
    <>
      {present.map(([tone, text]) => (
        <Notice key={text} tone={tone}>
          {text}
        </Notice>
      ))}
    </>
  );
}
