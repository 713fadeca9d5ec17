import { getDocument } from 'pdfjs-dist/legacy/build/pdf.mjs';
import { expect, test } from 'vitest';
import { withTree } from '../support/tree.js';
import { startVault } from '../support/vault.js';
import { newPage } from './support.js';

const GRANTS = 60;

test.each(['A4', 'Letter'])(
  'the report prints on %s with page numbers, repeated headings and nothing cut off',
  async (format) => {
    const admin = withTree((await startVault()).admin);
    const folder = await admin.mkdir(`/${'long'.repeat(30)}`);
    const department = await admin.addDepartment('Claims');
    for (let n = 0; n < GRANTS; n++) await admin.grant(folder, department, n % 2 ? 'read' : 'write').expect(204);
    const page = await newPage();
    await page.setContent(await admin.fetchText('/v1/audit/report?format=html'));
    const pdf = await getDocument({ data: new Uint8Array(await page.pdf({ format })), verbosity: 0 }).promise;

    const texts = [];
    for (let number = 1; number <= pdf.numPages; number++) {
      const sheet = await pdf.getPage(number);
      const { items } = await sheet.getTextContent();
      // The PDF reader makes up spaces for the gaps between pieces of text.
      const printed = items.filter(({ str }) => str.trim());
      const inMargin = printed.filter(({ transform, width }) => transform[4] + width > sheet.view[2] - 30);
      expect(inMargin.map(({ str }) => str)).toEqual([]);
      texts.push(
        items
          .map(({ str }) => str)
          .join('')
          .replaceAll(' ', ''),
      );
      expect(texts.at(-1)).toContain(`Page${number}of${pdf.numPages}`);
    }
    const withGrants = texts.filter((text) => text.includes('forClaims'));
    expect(withGrants.length).toBeGreaterThan(1);
    for (const text of withGrants) expect(text).toContain('Time(UTC)WhoActionWhatDetails');
    expect(texts.join().match(/(read|write)forClaims/g)).toHaveLength(GRANTS);
  },
);
