import { ChevronDown, ChevronUp, CircleAlert, CircleCheck, RotateCw, X } from 'lucide-preact';
import { useEffect, useState } from 'preact/hooks';
import type { Upload } from '../../../api/index.js';
import { explain } from '../../../text/errors.js';
import { count, formatBytes } from '../../../text/format.js';
import { attempt, Button, IconButton } from '../../../ui/index.js';
import { shownName } from '../entry.js';
import { discard, findUnfinished, isActive, type Job, jobs, remove, retry, unfinished } from './queue.js';

const MAX_LINES = 50;
const RANK = { failed: 0, sending: 1, waiting: 1, queued: 2, done: 3 };

const sizeOf = ({ file }: Job) => file?.size ?? 0;
const sum = (some: Job[], amountOf: (job: Job) => number) => some.reduce((total, job) => total + amountOf(job), 0);

/** The uploads. It stays while one moves about the console. */
export function UploadTray() {
  const [isFolded, setFolded] = useState(false);
  useEffect(() => void attempt(findUnfinished), []);
  const all = jobs.value;
  if (all.length === 0 && unfinished.value.length === 0) return null;

  const active = all.filter(isActive);
  const failed = all.filter(({ state }) => state === 'failed');
  const lines = all.toSorted((a, b) => RANK[a.state] - RANK[b.state]).slice(0, MAX_LINES);
  const close = () => {
    unfinished.value = [];
    return remove(all);
  };

  return (
    <section class="tray" aria-label="Uploads">
      <div class="tray-head">
        <p class="strong grow" role="status">
          {summaryOf(all, active, failed)}
        </p>
        {active.length > 0 && (
          <Button small onClick={() => attempt(() => remove(active))}>
            Cancel all
          </Button>
        )}
        {active.length === 0 && failed.length > 1 && (
          <Button small onClick={() => retry(failed)}>
            Try all again
          </Button>
        )}
        <IconButton
          icon={isFolded ? ChevronUp : ChevronDown}
          label={isFolded ? 'Show the uploads' : 'Hide the uploads'}
          onClick={() => setFolded(!isFolded)}
        />
        {active.length === 0 && <IconButton icon={X} label="Close the uploads" onClick={() => attempt(close)} />}
      </div>
      {active.length > 0 && (all.length > 1 || isFolded) && (
        <progress aria-label="All uploads" max={sum(all, sizeOf) || 1} value={sum(all, ({ sent }) => sent)} />
      )}
      {!isFolded && (
        // biome-ignore lint/a11y/noNoninteractiveTabindex: The keyboard must be able to scroll it.
        <ul class="lines" tabIndex={0}>
          {unfinished.value.map((upload) => (
            <UnfinishedLine key={upload.id} upload={upload} />
          ))}
          {lines.map((job) => (
            <JobLine key={job.key} job={job} />
          ))}
          {all.length > lines.length && <li class="hint">And {(all.length - lines.length).toLocaleString()} more.</li>}
        </ul>
      )}
    </section>
  );
}

function summaryOf(all: Job[], active: Job[], failed: Job[]): string {
  if (all.length === 0) return 'Unfinished uploads';
  if (active.some(({ state }) => state === 'waiting')) return 'Waiting for the connection';
  if (active.length > 0) return `Uploading, ${count(active.length, 'file')} left`;
  const uploaded = `${count(all.filter(({ stored }) => stored).length, 'file')} uploaded`;
  return failed.length > 0 ? `${uploaded}, ${failed.length.toLocaleString()} failed` : uploaded;
}

function statusOf(job: Job): string {
  const { state, sent, stored, failure, file } = job;
  const progress = `${formatBytes(sent)} of ${formatBytes(sizeOf(job))}`;
  if (state === 'failed') return explain(failure);
  if (state === 'waiting') return `Paused at ${progress}. It will go on by itself.`;
  if (state !== 'done') return state === 'queued' ? 'In line' : progress;
  if (!file) return 'An empty folder';
  return (stored?.version ?? 1) > 1 ? `Saved as version ${stored?.version}` : formatBytes(file.size);
}

function JobLine({ job }: { job: Job }) {
  const { state, folders, file } = job;
  const name = shownName({ name: [...folders, ...(file ? [file.name] : [])].join('/') });
  return (
    <li>
      {state === 'done' && <CircleCheck class="good" />}
      {state === 'failed' && <CircleAlert class="bad" />}
      <div class="grow">
        <p class="clip">{name}</p>
        {(state === 'sending' || state === 'waiting') && (
          <progress aria-label={name} max={sizeOf(job) || 1} value={job.sent} />
        )}
        <p class="hint">{statusOf(job)}</p>
      </div>
      {state === 'failed' && <IconButton icon={RotateCw} label={`Try ${name} again`} onClick={() => retry([job])} />}
      {state !== 'done' && (
        <IconButton icon={X} label={`Cancel ${name}`} onClick={() => attempt(() => remove([job]))} />
      )}
    </li>
  );
}

function UnfinishedLine({ upload: { id, name, offset, length } }: { upload: Upload }) {
  const shown = shownName({ name: name ?? '' });
  return (
    <li>
      <div class="grow">
        <p class="clip">{shown}</p>
        <p class="hint">
          Stopped at {formatBytes(offset)} of {formatBytes(length)}. To go on, add the file to the same folder again.
        </p>
      </div>
      <IconButton icon={X} label={`Cancel ${shown}`} onClick={() => attempt(() => discard(id))} />
    </li>
  );
}
