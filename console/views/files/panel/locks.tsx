import { Lock } from 'lucide-preact';
import { api } from '../../../api/index.js';
import { can, me } from '../../../state/session.js';
import { formatTime } from '../../../text/format.js';
import { Button, FormDialog, openDialog } from '../../../ui/index.js';
import { change } from '../changes.js';
import { type Entry, refOf } from '../entry.js';
import { useNames } from '../people.js';

/** Who has the entry open in a program on the drive. */
export function Locks({ entry }: { entry: Entry }) {
  const { locks = [] } = entry;
  const nameOf = useNames(locks.map(({ userId }) => userId));
  if (locks.length === 0) return null;

  const placedHere = locks.filter(({ itemId }) => itemId === entry.id);
  const manages = entry.level === 'manage' && can('documents:upload');
  const mayBreak = placedHere.length > 0 && (manages || placedHere.every(({ userId }) => userId === me().id));
  return (
    <section class="panel-part">
      <h3>Open in a program</h3>
      <ul class="lines">
        {locks.map(({ itemId, userId, expiresAt }) => (
          <li key={userId + expiresAt} class="strong">
            <Lock />
            <span class="grow">
              {nameOf(userId)} locked {itemId === entry.id ? 'it' : 'a folder above it'} until {formatTime(expiresAt)}
            </span>
          </li>
        ))}
      </ul>
      {mayBreak && (
        <div>
          <Button small onClick={() => openDialog(<BreakDialog entry={entry} />)}>
            Break the lock
          </Button>
        </div>
      )}
    </section>
  );
}

function BreakDialog({ entry }: { entry: Entry }) {
  return (
    <FormDialog title="Break the lock?" submit="Break it" danger onSubmit={() => change(api.breakLocks(refOf(entry)))}>
      <p>Others can then change this. The program that has it open may be unable to save, so ask its user first.</p>
    </FormDialog>
  );
}
