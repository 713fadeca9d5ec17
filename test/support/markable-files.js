import { PDFDocument, PDFString, StandardFonts } from '@cantoo/pdf-lib';
import sharp from 'sharp';

/** A repeatable stream of numbers in [0, 1). */
export function seededRandom(seed) {
  let state = seed;
  return () => {
    state = (Math.imul(state, 1664525) + 1013904223) >>> 0;
    return state / 2 ** 32;
  };
}

/** A sharp pipeline over an image whose pixel at (x, y) has the channel values `colourAt(x, y)`. */
export function paint(width, height, colourAt) {
  const channels = colourAt(0, 0).length;
  const pixels = new Uint8ClampedArray(width * height * channels);
  for (let y = 0; y < height; y++) {
    for (let x = 0; x < width; x++) pixels.set(colourAt(x, y), (y * width + x) * channels);
  }
  return sharp(pixels, { raw: { width, height, channels } });
}

/** Gradients, hard edges and grain, as in a photograph. */
export function samplePicture({ width = 512, height = 384, grain = 8, seed = 1 } = {}) {
  const random = seededRandom(seed);
  return paint(width, height, (x, y) => {
    const disc = Math.hypot(x - width / 3, y - height / 2) < height / 4 ? 50 : 0;
    const light = 35 * Math.sin(x / 37 + seed) * Math.cos(y / 23) + disc + grain * (2 * random() - 1);
    return [60 + (110 * x) / width + light, 70 + (90 * y) / height + light, 130 + light];
  });
}

export async function samplePng(options) {
  return samplePicture(options).png().toBuffer();
}

export async function sampleJpeg(options) {
  return samplePicture(options).jpeg({ quality: 90 }).toBuffer();
}

/** Pages of text; the first also has a filled form field and a link. */
export async function samplePdf({ pages = 3, objectStreams = true } = {}) {
  const pdf = await PDFDocument.create({ updateMetadata: false });
  const font = await pdf.embedFont(StandardFonts.Helvetica);
  for (let number = 1; number <= pages; number++) {
    pdf.addPage([300, 200]).drawText(`Quarterly figures, page ${number}`, { x: 20, y: 160, size: 14, font });
  }
  const first = pdf.getPage(0);
  const field = pdf.getForm().createTextField('approver');
  field.setText('Ann');
  field.addToPage(first, { x: 20, y: 100, width: 120, height: 24, font });
  const action = { S: 'URI', URI: PDFString.of('https://example.org/') };
  const link = pdf.context.obj({ Type: 'Annot', Subtype: 'Link', Rect: [20, 155, 200, 175], A: action });
  first.node.addAnnot(pdf.context.register(link));
  return Buffer.from(await pdf.save({ useObjectStreams: objectStreams }));
}
