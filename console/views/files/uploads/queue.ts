import { effect, signal } from '@preact/signals';
import { ApiError, api, type Upload } from '../../../api/index.js';
import { account } from '../../../state/session.js';
import { changed } from '../changes.js';
import type { Gathered } from './gather.js';
import { forget, isUploadOf, unfinishedUploads } from './notes.js';
import { folderMaker, type Stored, sendFile } from './send.js';

export interface Job extends Gathered {
  key: number;
  state: 'queued' | 'sending' | 'waiting' | 'done' | 'failed';
  sent: number;
  /** Resolves with undefined for an unfiled upload. */
  findFolder(): Promise<string | undefined>;
  controller: AbortController;
  uploadId?: string | undefined;
  stored?: Stored;
  failure?: unknown;
}

const AT_ONCE = 3;
const REDRAW_MS = 100;
const REFRESH_MS = 3000;
const MAX_PAUSE_MS = 15_000;
const SIGN_IN_PAUSE_MS = 500;

/** A job changes in place, and the list is then published anew. */
export const jobs = signal<Job[]>([]);
/** Uploads from before this page was loaded. Each goes on when its file is added again. */
export const unfinished = signal<Upload[]>([]);

let lastKey = 0;
let running = 0;

export const isActive = ({ state }: Job) => state !== 'done' && state !== 'failed';

/** Thousands of small files must not redraw the page thousands of times. */
function atMostEvery(ms: number, action: () => void): () => void {
  let isDue = false;
  return () => {
    if (isDue) return;
    isDue = true;
    setTimeout(() => {
      isDue = false;
      action();
    }, ms);
  };
}

const redraw = atMostEvery(REDRAW_MS, () => {
  jobs.value = [...jobs.value];
});
const refreshLists = atMostEvery(REFRESH_MS, () => running > 0 && changed());

function update(job: Job, changes: Partial<Job>): void {
  Object.assign(job, changes);
  redraw();
}

/** Without a folder, the files become unfiled documents. */
export function enqueue(gathered: Gathered[], folderId?: string): void {
  const folderAt = folderId === undefined ? undefined : folderMaker(folderId);
  const added = gathered
    .filter(({ file, error }) => file || error || folderAt)
    .map((one): Job => {
      const findFolder = async () => folderAt?.(one.folders);
      return { ...one, key: ++lastKey, state: 'queued', sent: 0, findFolder, controller: new AbortController() };
    });
  jobs.value = [...jobs.value, ...added];
  startNext();
}

export function retry(failed: Job[]): void {
  for (const job of failed) update(job, { state: 'queued' });
  startNext();
}

/** Takes jobs off the list. What the vault holds of an unfinished one is destroyed, which frees its quota. */
export async function remove(removed: Job[]): Promise<void> {
  const keys = new Set(removed.map(({ key }) => key));
  jobs.value = jobs.value.filter(({ key }) => !keys.has(key));
  for (const { controller } of removed) controller.abort();
  for (const { state, uploadId } of removed) if (uploadId && state !== 'done') await discard(uploadId);
}

export async function discard(uploadId: string): Promise<void> {
  await api.endUpload(uploadId);
  forget(uploadId);
  unfinished.value = unfinished.value.filter(({ id }) => id !== uploadId);
}

export async function findUnfinished(): Promise<void> {
  const found = await unfinishedUploads();
  unfinished.value = found.filter(({ id }) => !jobs.value.some(({ uploadId }) => uploadId === id));
}

function startNext(): void {
  while (running < AT_ONCE) {
    const job = jobs.value.find(({ state }) => state === 'queued');
    if (!job) return;
    running += 1;
    update(job, { state: 'sending' });
    persist(job).then(() => {
      running -= 1;
      startNext();
      if (running === 0) changed();
      else refreshLists();
    });
  }
}

/** A lost connection, a busy vault or an ended session only pauses a job, however long it lasts. */
async function persist(job: Job): Promise<void> {
  const { signal } = job.controller;
  for (let pauseMs = 1000; !signal.aborted; pauseMs = Math.min(2 * pauseMs, MAX_PAUSE_MS)) {
    try {
      await send(job);
      return update(job, { state: 'done' });
    } catch (failure) {
      if (!mayPass(failure)) return update(job, { state: 'failed', failure });
      update(job, { state: 'waiting' });
      await pause(pauseMs, signal);
      // The next session may be someone else's, so nothing is sent until it is known whose it is.
      while (!account.value && !signal.aborted) await pause(SIGN_IN_PAUSE_MS, signal);
    }
  }
}

function mayPass(failure: unknown): boolean {
  if (!(failure instanceof ApiError) || failure.code === 'too_many_uploads') return false;
  return failure.isTemporary || failure.code === 'unauthenticated';
}

async function send(job: Job): Promise<void> {
  const { file, error, controller } = job;
  if (error) throw error;
  const folderId = await job.findFolder();
  if (!file) return;

  job.uploadId ??= unfinished.value.find((upload) => isUploadOf(upload, file, folderId))?.id;
  unfinished.value = unfinished.value.filter(({ id }) => id !== job.uploadId);
  job.stored = await sendFile(file, {
    folderId,
    uploadId: job.uploadId,
    signal: controller.signal,
    onBegun: (uploadId) => update(job, { uploadId }),
    onProgress: (sent) => update(job, { sent, state: 'sending' }),
    onRetry: () => update(job, { state: 'waiting' }),
  });
}

/** It ends early when the browser is back online, or the job is cancelled. */
function pause(ms: number, cancelled: AbortSignal): Promise<unknown> {
  const over = AbortSignal.any([cancelled, AbortSignal.timeout(ms)]);
  return new Promise((resolve) => {
    if (over.aborted) resolve(undefined);
    over.addEventListener('abort', resolve);
    addEventListener('online', resolve, { signal: over });
  });
}

addEventListener('beforeunload', (event) => {
  if (jobs.value.some(isActive)) event.preventDefault();
});

// The list outlasts a session that ends, so that its owner can go on. Anyone else who signs in must not see it.
let ownerId: string | undefined;
effect(() => {
  const id = account.value?.id;
  if (id === undefined || id === ownerId) return;
  ownerId = id;
  for (const { controller } of jobs.peek()) controller.abort();
  jobs.value = [];
  unfinished.value = [];
});
