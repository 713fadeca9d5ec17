import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { buffer } from 'node:stream/consumers';
import { PDFDocument, PDFName } from '@cantoo/pdf-lib';
import { describe, expect, it, vi } from 'vitest';
import { samplePdf } from '../support/markable-files.js';
import { BOUNDARY, CLOSING, FILE_HEAD, openDownload, openRequest } from '../support/raw-http.js';
import { startVault } from '../support/vault.js';

const MIB = 2 ** 20;
const eventually = (check) => vi.waitFor(check, 20_000);

/** More than the sockets between server and client can hold, so that a paused reader leaves the copy in the server. */
async function largePdf() {
  const pdf = await PDFDocument.load(await samplePdf());
  pdf.catalog.set(PDFName.of('Ballast'), pdf.context.register(pdf.context.stream(randomBytes(12 * MIB))));
  return Buffer.from(await pdf.save());
}

/** A vault with memory for two copies of its document. */
async function smallVault(stallSeconds) {
  const { admin, parts } = await startVault({
    CRYPTGUARD_WATERMARK_BUFFER_BYTES: String(25 * MIB),
    CRYPTGUARD_WATERMARK_STALL_SECONDS: String(stallSeconds),
    CRYPTGUARD_WATERMARK_CONCURRENCY: '1',
    CRYPTGUARD_WATERMARK_MAX_WAITING: '1',
  });
  const { id } = await admin.upload(await largePdf(), { watermark: 'true' });
  return {
    admin,
    pausedReader: () => openDownload(admin, id),
    download: () => openRequest(admin, 'GET', `/v1/documents/${id}/content`).end(),
    entries: (action) => admin.events({ action, outcome: 'success' }),
    untilWaiting: (counts) => eventually(() => expect(parts.watermarker.buffers.waiting).toMatchObject(counts)),
  };
}

/** A trace that has sent only its headers. `invited` says whether the server has begun to read its body. */
function openTrace(admin, length) {
  const request = openRequest(admin, 'POST', '/v1/watermarks/trace', {
    'Content-Type': `multipart/form-data; boundary=${BOUNDARY}`,
    Expect: '100-continue',
    ...(length && { 'Content-Length': length }),
  });
  request.invited = false;
  request.once('continue', () => (request.invited = true)).flushHeaders();
  return request;
}

const FORM = `${FILE_HEAD}plain text\r\n${CLOSING}`;
const [patient, strict] = await Promise.all([smallVault(3600), smallVault(1)]);

describe('marked copies', () => {
  it('are made only while there is memory for them, and the rest wait or are turned away', async () => {
    const { pausedReader, download, entries, untilWaiting } = patient;
    const readers = [await pausedReader(), await pausedReader()];
    const requests = [download(), download(), download()];
    const refused = await Promise.race(requests.map(({ answer }) => answer));
    expect(refused).toMatchObject({ status: 503, body: { code: 'busy' }, headers: { 'retry-after': '5' } });
    await untilWaiting({ downloads: 2 });
    expect(await entries('document.download')).toHaveLength(2);

    for (const request of requests) request.destroy();
    await untilWaiting({ downloads: 0 });
    const next = download();
    await untilWaiting({ downloads: 1 });
    expect((await buffer(readers[0])).length).toBe(Number(readers[0].headers['content-length']));
    expect((await next.answer).status).toBe(200);
    expect(await entries('document.download')).toHaveLength(3);
    readers[1].destroy();
  });

  it('are taken from stalled readers when someone else waits', async () => {
    const { admin, pausedReader, download } = strict;
    const readers = [await pausedReader(), await pausedReader()];
    expect((await download().answer).status).toBe(200);

    const ends = await Promise.allSettled(readers.map((reader) => buffer(reader)));
    expect(ends.map(({ status }) => status)).toContain('rejected');
    await eventually(async () => {
      const transfers = await admin.events({ action: 'document.transfer' });
      expect(transfers.map(({ details }) => details.code)).toContain('request_timeout');
    });
  });
});

describe('a file to trace', () => {
  it.each([
    ['a large one', 25 * MIB],
    ['one of unstated length', undefined],
  ])('is not read while %s has the memory', async (_name, length) => {
    const { admin, untilWaiting } = patient;
    const first = openTrace(admin, length);
    await once(first, 'continue');
    const others = [openTrace(admin, FORM.length), openTrace(admin, FORM.length)];
    await eventually(() => expect(others.some((request) => request.invited || request.res)).toBe(true));
    expect(others.map(({ invited }) => invited)).toEqual([false, false]);
    expect(await Promise.race(others.map(({ answer }) => answer))).toMatchObject({ body: { code: 'busy' } });

    for (const request of others) request.destroy();
    await untilWaiting({ traces: 0 });
    const next = openTrace(admin, FORM.length);
    await untilWaiting({ traces: 1 });
    first.destroy();
    await once(next, 'continue');
    expect(await next.end(FORM).answer).toMatchObject({ status: 200, body: { match: null } });
  });

  it('is given up when its sender stalls and someone else waits', async () => {
    const stalled = openTrace(strict.admin, 25 * MIB);
    await once(stalled, 'continue');
    expect((await openTrace(strict.admin, FORM.length).end(FORM).answer).status).toBe(200);
    expect(await stalled.answer).toMatchObject({ status: 408, body: { code: 'request_timeout' } });
  });
});
