import { readFile, writeFile } from 'node:fs/promises';
import { drawObject, PDFDocument, scale } from '@cantoo/pdf-lib';
import { beforeAll, expect, test } from 'vitest';
import { samplePng } from '../support/markable-files.js';
import { startVault } from '../support/vault.js';
import { button, newMember, sees } from './files.js';
import { inspect, signedIn } from './support.js';

let vault;
let jo;
beforeAll(async () => {
  vault = await startVault();
  jo = await newMember(vault);
});

const downloadsOf = ({ id }) => vault.admin.events({ documentId: id, action: 'document.download' });

async function preview(page, name) {
  if (await page.getByRole('dialog').count()) await page.keyboard.press('Escape');
  await button(page, name).click();
  return page.getByRole('dialog');
}

async function pdfOf(pages) {
  const pdf = await PDFDocument.create();
  for (let n = 1; n <= pages; n++) pdf.addPage().drawText(`Clause ${n} of the lease`, { x: 60, y: 760 });
  pdf.addJavaScript('greeting', 'app.alert("ran")');
  return pdf.save();
}

/** One page that is a black picture in the coding of a fax, as scanners write it. Each set bit repeats the row above. */
async function scannedPdf() {
  const pdf = await PDFDocument.create();
  const picture = pdf.context.stream(Buffer.alloc(8, 0xff), {
    Type: 'XObject',
    Subtype: 'Image',
    Width: 64,
    Height: 64,
    BitsPerComponent: 1,
    ColorSpace: 'DeviceGray',
    Filter: 'CCITTFaxDecode',
    DecodeParms: { K: -1, Columns: 64, Rows: 64, BlackIs1: true },
  });
  const page = pdf.addPage([64, 64]);
  page.pushOperators(scale(64, 64), drawObject(page.node.newXObject('Scan', pdf.context.register(picture))));
  return pdf.save();
}

/** A second of silence. */
function wav() {
  const header = Buffer.from(
    'RIFF....WAVEfmt \x10\0\0\0\x01\0\x01\0\x40\x1f\0\0\x40\x1f\0\0\x01\0\x08\0data....',
    'latin1',
  );
  header.writeUInt32LE(8036, 4);
  header.writeUInt32LE(8000, 40);
  return Buffer.concat([header, Buffer.alloc(8000, 128)]);
}

/** Runs in the browser, which has the only video encoder at hand. */
async function recordVideo() {
  const canvas = Object.assign(document.createElement('canvas'), { width: 320, height: 180 });
  const painting = setInterval(() => canvas.getContext('2d').fillRect(0, 0, 320, 180), 30);
  const recorder = new MediaRecorder(canvas.captureStream(), { mimeType: 'video/webm' });
  recorder.start();
  await new Promise((resolve) => recorder.addEventListener('start', () => setTimeout(resolve, 500)));
  recorder.stop();
  const { data } = await new Promise((resolve) => recorder.addEventListener('dataavailable', resolve));
  clearInterval(painting);
  return [...new Uint8Array(await data.arrayBuffer())];
}

test('a PDF is drawn a few pages at a time from one watermarked, logged download', async () => {
  const document = await jo.add(jo.home, 'Lease.pdf', await pdfOf(40), { watermark: 'true' });
  await jo.add(jo.home, 'Scan.pdf', await scannedPdf());
  await jo.add(jo.home, 'Broken.pdf', 'no PDF at all');
  const page = await signedIn(vault, jo);
  const dialog = await preview(page, 'Lease.pdf');
  await sees(dialog, 'Clause 1 of the lease');
  await sees(dialog, 'This copy carries your watermark');
  const hasInk = (canvas) => canvas.getContext('2d').getImageData(0, 0, canvas.width, 200).data.includes(0);
  expect(await dialog.locator('canvas').first().evaluate(hasInk)).toBe(true);
  await inspect(page, 'preview-pdf');

  await dialog.getByRole('region', { name: 'Pages' }).press('End');
  await sees(dialog, 'Clause 40 of the lease');
  await expect.poll(() => dialog.locator('canvas').count()).toBeLessThan(6);
  expect(await downloadsOf(document)).toMatchObject([{ userId: jo.id, details: { markId: expect.any(String) } }]);

  await preview(page, 'Scan.pdf');
  expect(await dialog.locator('canvas').evaluate(hasInk)).toBe(true);
  // Other codings of scans have a decoder only in WebAssembly. This is the smallest module there is.
  const compile = () => WebAssembly.compile(Uint8Array.of(0, 97, 115, 109, 1, 0, 0, 0)).then(Boolean);
  expect(await page.workers().at(-1).evaluate(compile)).toBe(true);
  await expect.poll(() => page.workers().length).toBe(1);

  await sees(await preview(page, 'Broken.pdf'), 'This PDF cannot be shown');
  await inspect(page, 'preview-unshown');
});

test('an image that is shown can be traced to its viewer, and each look is logged', async () => {
  const photo = await jo.add(jo.home, 'Photo.png', await samplePng(), { watermark: 'true' });
  const page = await signedIn(vault, jo);
  const image = (await preview(page, 'Photo.png')).getByRole('img', { name: 'Photo.png' });
  await image.waitFor();
  const shown = await image.evaluate((element) => {
    const canvas = Object.assign(document.createElement('canvas'), {
      width: element.naturalWidth,
      height: element.naturalHeight,
    });
    canvas.getContext('2d').drawImage(element, 0, 0);
    return canvas.toDataURL().split(',')[1];
  });
  const request = vault.admin.post('/v1/watermarks/trace').attach('file', Buffer.from(shown, 'base64'), 'leak.png');
  expect((await request.expect(200)).body.match.entry).toMatchObject({ userId: jo.id, documentId: photo.id });
  await inspect(page, 'preview-image');

  await preview(page, 'Photo.png');
  await image.waitFor();
  expect(await downloadsOf(photo)).toHaveLength(2);
});

test('audio and video play', async () => {
  const page = await signedIn(vault, jo);
  const documents = [
    await jo.add(jo.home, 'Call.wav', wav()),
    await jo.add(jo.home, 'Site.webm', await page.evaluate(recordVideo)),
  ];
  await jo.add(jo.home, 'Odd.mp4', 'no video');
  await page.reload();
  for (const document of documents) {
    const player = (await preview(page, document.name)).locator('audio, video');
    await player.evaluate((element) => element.play());
    await expect.poll(() => player.evaluate(({ currentTime }) => currentTime)).toBeGreaterThan(0);
    expect(await downloadsOf(document)).not.toEqual([]);
  }
  await inspect(page, 'preview-video');
  await sees(await preview(page, 'Odd.mp4'), 'Your browser cannot show this file');
});

test('text is read in its encoding, and only the start of a long file is fetched', async () => {
  await jo.add(jo.home, 'utf8.txt', 'Grüße 名');
  await jo.add(jo.home, 'utf16.txt', Buffer.from('\ufeffGrüße 名', 'utf16le'));
  await jo.add(jo.home, 'latin.csv', Buffer.from('Grüße;1', 'latin1'));
  const long = await jo.add(jo.home, 'long.log', `a${'ü'.repeat(300_000)}`);
  const page = await signedIn(vault, jo);
  const textOf = async (name) => (await preview(page, name)).locator('pre').textContent();

  expect(await textOf('utf8.txt')).toBe('Grüße 名');
  await inspect(page, 'preview-text');
  expect(await textOf('utf16.txt')).toBe('Grüße 名');
  expect(await textOf('latin.csv')).toBe('Grüße;1');
  expect((await textOf('long.log')) === `a${'ü'.repeat(249_999)}`).toBe(true);
  await sees(page, 'These are the first 500 kB');
  expect(await downloadsOf(long)).toMatchObject([{ details: { range: expect.anything() } }]);
});

test('a damaged file shows the refusal, and nothing of its content', async () => {
  for (const [name, content] of [
    ['damaged.txt', 'some text'],
    ['damaged.png', await samplePng()],
  ]) {
    const path = vault.blobPath((await jo.add(jo.home, name, content)).id);
    const blob = await readFile(path);
    blob[blob.length - 1] ^= 1;
    await writeFile(path, blob);
  }
  const page = await signedIn(vault, jo);
  page.expectErrors(/status of \d+ .*\/content/);
  for (const name of ['damaged.txt', 'damaged.png']) await sees(await preview(page, name), 'Tell an admin.');
});
