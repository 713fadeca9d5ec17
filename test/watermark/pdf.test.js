import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { PDFDocument, PDFHexString, PDFName, PDFRef } from '@cantoo/pdf-lib';
import fc from 'fast-check';
import { afterAll, describe, expect, it } from 'vitest';
import { samplePdf } from '../support/markable-files.js';
import { hasTools, ID, newWatermarker, OTHER_ID, refusal, run, sharedWatermarker } from './support.js';

const { mark, detect } = sharedWatermarker();
const original = await samplePdf();
const load = (file) => PDFDocument.load(file, { updateMetadata: false });

async function edited(change, file = original) {
  const pdf = await load(file);
  await change(pdf);
  return Buffer.from(await pdf.save({ useObjectStreams: false, addDefaultPage: false }));
}

async function assemble(...picks) {
  const pdf = await PDFDocument.create();
  for (const [file, index] of picks) pdf.addPage((await pdf.copyPages(await load(file), [index]))[0]);
  return Buffer.from(await pdf.save());
}

/** One page, whose content has its length in a later object, as Ghostscript and cairo write it. */
function handWritten({ content = '', length = content.length, inCatalog = '' }) {
  const objects = [
    `<</Type/Catalog/Pages 2 0 R ${inCatalog}>>`,
    '<</Type/Pages/Kids[3 0 R]/Count 1>>',
    '<</Type/Page/Parent 2 0 R/MediaBox[0 0 99 99]/Contents 4 0 R>>',
    `<</Length 5 0 R>>\nstream\n${content}\nendstream`,
    length,
  ];
  const body = objects.map((object, index) => `${index + 1} 0 obj\n${object}\nendobj\n`).join('');
  return Buffer.from(`%PDF-1.4\n${body}trailer <</Root 1 0 R>>\n%%EOF`, 'latin1');
}

describe('a marked PDF', () => {
  it('has the mark on every page, blank ones and ones that share content too', async () => {
    const file = await edited((pdf) => {
      pdf.addPage();
      pdf.addPage().node.set(PDFName.Contents, pdf.getPage(1).node.get(PDFName.Contents));
    });
    const marked = await mark(file);
    for (let page = 0; page < 5; page++) expect(await detect(await assemble([marked, page]))).toEqual([ID]);
    expect(await detect(file)).toEqual([]);
  });

  it('keeps its form, its link and its title', async () => {
    const pdf = await load(await mark(await edited((pdf) => pdf.setTitle('Figures'))));
    const annotations = pdf.getPage(0).node.Annots().asArray();

    expect(pdf.getForm().getTextField('approver').getText()).toBe('Ann');
    expect(annotations.map((annotation) => pdf.context.lookup(annotation)).join()).toContain('https://example.org/');
    expect(pdf.getTitle()).toBe('Figures');
  });

  it('keeps every byte of its content, whatever words that holds', async () => {
    const words = fc.constantFrom(
      '(upstream)',
      'stream',
      'endstream',
      'endobj',
      '5 0 obj 999 ',
      '\r',
      '\n',
      ' ',
      '\xff',
    );
    await fc.assert(
      fc.asyncProperty(fc.array(words), async (parts) => {
        const content = parts.join('');
        const marked = await mark(handWritten({ content }));
        expect(marked.toString('latin1')).toContain(`/Length ${content.length}\n>>\nstream\n${content}\nendstream`);
      }),
      { seed: 7, numRuns: 50 },
    );
  });

  it('keeps names that hold escapes', async () => {
    const marked = await mark(handWritten({ inCatalog: '/Choices[/Box#20#2312/gr#fcn]' }));
    expect(marked.toString('latin1')).toContain('[ /Box#20#2312 /gr#FCn ]');
  });

  it('has no earlier revision to cut back to', async () => {
    expect((await mark(original)).toString('latin1').match(/%%EOF/g)).toHaveLength(1);
  });

  it('names each download that its pages came from', async () => {
    const mixed = await assemble([original, 0], [await mark(original), 1], [await mark(original, OTHER_ID), 2]);
    expect(await detect(mixed)).toEqual([ID, OTHER_ID]);
  });

  it('names the latest download first when it is marked again', async () => {
    expect(await detect(await mark(await mark(original), OTHER_ID))).toEqual([OTHER_ID, ID]);
  });

  it('is read after a page is placed on another', async () => {
    const sheet = await PDFDocument.create();
    sheet.addPage().drawPage((await sheet.embedPdf(await mark(original), [1]))[0]);
    expect(await detect(Buffer.from(await sheet.save()))).toEqual([ID]);
  });

  it('is read among thousands of decoys', async () => {
    const decoyed = await edited(({ context, catalog }) => {
      const decoy = (_, index) => context.register(context.stream(`/M${String(index).padStart(32, '0')} MP`));
      catalog.set(PDFName.of('Decoys'), context.obj(Array.from({ length: 5000 }, decoy)));
    });
    expect(await detect(await mark(decoyed))).toEqual([ID]);
  });

  it('leaves a reference to a missing object empty', async () => {
    const dangling = await edited(({ context, catalog }) => {
      catalog.set(PDFName.of('Missing'), PDFRef.of(context.largestObjectNumber + 1));
    });
    expect((await load(await mark(dangling))).catalog.lookup(PDFName.of('Missing'))).toBeUndefined();
  });

  it('means nothing under another key', async () => {
    const stranger = newWatermarker({}, Buffer.alloc(32, 9));
    expect(await detect(await stranger.mark(original).finally(stranger.close))).toEqual([]);
  });
});

describe('a PDF is refused', () => {
  const inCatalog = (key, value) => () => edited((pdf) => pdf.catalog.set(PDFName.of(key), pdf.context.obj(value)));
  const signature = { Type: 'Sig', ByteRange: [0, 10, 20, 10], Contents: PDFHexString.of('3082') };

  it.each([
    ['encrypted', 'one with a password', () => edited((pdf) => pdf.encrypt({ userPassword: 'u', ownerPassword: 'o' }))],
    ['signed', 'a signed field', inCatalog('AcroForm', { Fields: [{ FT: 'Sig', V: signature }] })],
    ['dynamic_form', 'an XFA form', inCatalog('NeedsRendering', true)],
    ['dynamic_form', 'a portfolio', inCatalog('Collection', { Type: 'Collection' })],
    ['damaged', 'half a file', () => original.subarray(0, original.length >> 1)],
    ['damaged', 'content shorter than its length', () => handWritten({ content: '(cut', length: 40 })],
    ['damaged', 'a bare header', () => Buffer.from('%PDF-1.7\n')],
    ['damaged', 'no pages', inCatalog('Pages', { Type: 'Pages', Kids: [], Count: 0 })],
    [
      'damaged',
      'lost content',
      () => edited((pdf) => pdf.getPage(0).node.set(PDFName.Contents, pdf.context.obj([PDFRef.of(999)]))),
    ],
    [
      'damaged',
      'a page tree that holds itself',
      () =>
        Buffer.from(
          '%PDF-1.4\n1 0 obj <</Type/Catalog/Pages 2 0 R>> endobj\n2 0 obj <</Type/Pages/Kids[2 0 R]/Count 1>> endobj\ntrailer <</Root 1 0 R>>\n%%EOF',
        ),
    ],
    ['unsupported_type', 'an archive that holds one', () => Buffer.concat([Buffer.from('PK\x03\x04'), original])],
  ])('as %s: %s', async (reason, _name, file) => {
    await expect(mark(await file())).rejects.toMatchObject(refusal(reason));
  });

  it('but not for a signature field that is still empty', async () => {
    const unsigned = await inCatalog('AcroForm', { Fields: [{ FT: 'Sig' }] })();
    expect(await detect(await mark(unsigned))).toEqual([ID]);
  });
});

describe.skipIf(!hasTools('qpdf', 'pdftoppm', 'pdftotext', 'pdfseparate', 'pdftocairo'))(
  'with qpdf and Poppler',
  () => {
    const directory = mkdtempSync(join(tmpdir(), 'cryptguard-pdf-'));
    afterAll(() => rmSync(directory, { recursive: true }));

    function through(command, file) {
      const paths = { IN: join(directory, 'in.pdf'), OUT: join(directory, 'out.pdf') };
      writeFileSync(paths.IN, file);
      const [tool, ...args] = command.split(' ').map((word) => paths[word] ?? word);
      const printed = run(tool, args);
      return args.includes(paths.OUT) ? readFileSync(paths.OUT) : printed;
    }

    it.each([
      '--object-streams=disable',
      '--object-streams=generate',
      '--linearize',
      '--linearize --object-streams=disable',
      '--qdf',
    ])('a PDF written with %s stays valid, with the same pixels and text', async (options) => {
      const file = through(`qpdf ${options} IN OUT`, original);
      const marked = await mark(file);
      expect(through('qpdf --check IN', marked).toString()).toContain('No syntax or stream encoding errors');
      for (const render of ['pdftoppm -r 60 IN', 'pdftotext IN -']) {
        expect(through(render, marked).equals(through(render, file))).toBe(true);
      }
    });

    it.each([
      'qpdf IN OUT',
      'qpdf --linearize IN OUT',
      'qpdf --qdf IN OUT',
      'qpdf --stream-data=uncompress --object-streams=disable IN OUT',
      'qpdf --object-streams=generate --recompress-flate IN OUT',
      'qpdf --coalesce-contents --normalize-content=y IN OUT',
      'qpdf --flatten-annotations=all --rotate=90 --flatten-rotation IN OUT',
      'qpdf --empty --pages IN 2 -- OUT',
      'pdfseparate -f 3 -l 3 IN OUT',
    ])('the mark survives %s', async (command) => {
      expect(await detect(through(command, await mark(original)))).toEqual([ID]);
    });

    it('drawing the pages anew removes the mark, as the manual says', async () => {
      expect(await detect(through('pdftocairo -pdf IN OUT', await mark(original)))).toEqual([]);
    });

    it.each(['--object-streams=generate', '--linearize'])('an owner password is noticed with %s', async (options) => {
      const locked = through(`qpdf ${options} --encrypt  owner 256 -- IN OUT`, original);
      await expect(mark(locked)).rejects.toMatchObject(refusal('encrypted'));
      await expect(detect(locked)).rejects.toMatchObject(refusal('encrypted'));
    });
  },
);
