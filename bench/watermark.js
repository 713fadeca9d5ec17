// Measures how well marks survive on real files: node bench/watermark.js FOLDER...
// Each folder is one column of the report. The copies are made by ImageMagick, qpdf and Poppler, not by the marker.
// bench/watermark-files.sh collects the files. The key and the ids are fixed, so a run can be repeated.
import { execFileSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { mkdtempSync, readdirSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { basename, join } from 'node:path';
import sharp from 'sharp';
import { watermarkLimits } from '../dist/src/config/watermark.js';
import { markableType } from '../dist/src/watermark/file-type.js';
import { MARK_ID_BYTES, Watermarker } from '../dist/src/watermark/watermarker.js';

const folders = process.argv.slice(2);
if (folders.length === 0) {
  console.error('Usage: node bench/watermark.js FOLDER...');
  process.exit(2);
}

const sha256 = (data) => createHash('sha256').update(data).digest();
const scratch = mkdtempSync(join(tmpdir(), 'cryptguard-bench-'));
const [IN, OUT] = [join(scratch, 'in'), join(scratch, 'out')];
const run = (command, args, input) =>
  execFileSync(command, args, { input, maxBuffer: 2 ** 30, stdio: ['pipe', 'pipe', 'ignore'] });

const magick = (options, format) => (file) => run('convert', ['-', ...options.split(' '), `${format}:-`], file);
const asPng = (options) => magick(`${options} -quality 10`, 'png');
const onFiles = (line) => (file) => {
  writeFileSync(IN, file);
  const [command, ...args] = line.split(' ').map((word) => ({ IN, OUT })[word] ?? word);
  const printed = run(command, args);
  return args.includes(OUT) ? readFileSync(OUT) : printed;
};
const qpdf = (options) => onFiles(`qpdf --warning-exit-0 IN ${options} OUT`);

const WITH_ORIGINAL = true;
const IMAGE_EDITS = [
  ['Untouched', (file) => file],
  ['Metadata stripped', asPng('-strip')],
  ['JPEG 75', magick('-strip -quality 75 -sampling-factor 2x2', 'jpg')],
  ['JPEG 75 by sharp with mozjpeg', (file) => sharp(file).jpeg({ quality: 75, mozjpeg: true }).toBuffer()],
  ['Turned 90°, on white, JPEG 75', magick('-rotate 90 -background white -alpha remove -quality 75', 'jpg')],
  ['JPEG 50', magick('-quality 50', 'jpg')],
  ['JPEG 30', magick('-quality 30', 'jpg')],
  ['Made grey', asPng('-colorspace Gray')],
  ['Contrast lowered by 10%', asPng('+level 5%,95%')],
  ['Blurred, radius 1', asPng('-blur 0x1')],
  [
    'Through WebP 75',
    async (file) =>
      sharp(await sharp(file).webp({ quality: 75 }).toBuffer())
        .png({ compressionLevel: 1 })
        .toBuffer(),
  ],
  ['Half size, with original', asPng('-resize 50%'), WITH_ORIGINAL],
  ['Half size by box filter, with original', asPng('-scale 50%'), WITH_ORIGINAL],
  ['Half size by sharp, with original', halveWithSharp, WITH_ORIGINAL],
  ['Half size and JPEG 75, with original', magick('-resize 50% -quality 75', 'jpg'), WITH_ORIGINAL],
  ['Quarter size, with original', asPng('-resize 25%'), WITH_ORIGINAL],
  ['Half size, without original', asPng('-resize 50%')],
  ['Black and white by threshold', asPng('-colorspace Gray -threshold 50%')],
  [
    'Turned 2°, with original',
    asPng('-virtual-pixel edge -interpolate bilinear -filter point -distort SRT 2'),
    WITH_ORIGINAL,
  ],
  ['Cropped by 5%, with original', asPng('-gravity center -crop 95%x95%+0+0 +repage'), WITH_ORIGINAL],
];
const PDF_EDITS = [
  ['Untouched', (file) => file],
  ['qpdf, linearized', qpdf('--linearize')],
  ['qpdf, QDF form', qpdf('--qdf --object-streams=disable')],
  ['qpdf, object streams, recompressed', qpdf('--object-streams=generate --recompress-flate')],
  ['qpdf, contents joined and normalized', qpdf('--coalesce-contents --normalize-content=y')],
  ['Last page by qpdf', onFiles('qpdf --warning-exit-0 --empty --pages IN z -- OUT')],
  ['First page by pdfseparate', onFiles('pdfseparate -f 1 -l 1 IN OUT')],
  ['First page redrawn by pdftocairo', onFiles('pdftocairo -pdf -f 1 -l 1 IN OUT')],
  ['First page as a PNG', onFiles('pdftoppm -png -r 72 -l 1 IN')],
];
const PDF_OUTPUTS = [
  ['Same pixels on the first 20 pages', onFiles('pdftoppm -r 50 -l 20 IN')],
  ['Same text', onFiles('pdftotext IN -')],
  ['Same links', onFiles('pdfinfo -url IN')],
  ['Same named destinations', onFiles('pdfinfo -dests IN')],
  ['Same form fields', formFields],
];

/** Without object numbers, which a rewrite may change. */
function formFields(file) {
  const { acroform } = JSON.parse(onFiles('qpdf --warning-exit-0 --json --json-key=acroform IN')(file));
  return Buffer.from(JSON.stringify(acroform).replace(/\d+ \d+ R/g, ''));
}

async function halveWithSharp(file) {
  const { width } = await sharp(file).metadata();
  return sharp(file)
    .resize(Math.round(width / 2))
    .png({ compressionLevel: 1 })
    .toBuffer();
}

async function psnr(...files) {
  const [a, b] = await Promise.all(
    files.map((file) => sharp(file, { ignoreIcc: true }).removeAlpha().raw().toBuffer()),
  );
  let squares = 0;
  for (let at = 0; at < a.length; at++) squares += (a[at] - b[at]) ** 2;
  return 10 * Math.log10((255 ** 2 * a.length) / squares);
}

/** The results for one file, by row of the report: booleans are counted, numbers are summarised. */
async function measure(watermarker, original) {
  const id = sha256(original).subarray(0, MARK_ID_BYTES);
  const started = performance.now();
  const marked = await watermarker.mark(async () => original, id);
  const results = { 'Seconds to mark': (performance.now() - started) / 1000 };
  results['Size, times the original'] = marked.length / original.length;

  const isPdf = markableType(original) === 'pdf';
  if (isPdf) for (const [name, output] of PDF_OUTPUTS) results[name] = output(original).equals(output(marked));
  else results['PSNR, dB'] = await psnr(original, marked);

  const unmarked = await watermarker.detect(async () => ({ suspect: original, original }));
  results['No match on the unmarked original'] = unmarked.length === 0;
  if (!isPdf) {
    const suspect = await halveWithSharp(original);
    results['No match on it at half size'] =
      (await watermarker.detect(async () => ({ suspect, original }))).length === 0;
  }
  results['No wrong id from any copy'] = true;
  for (const [name, edit, withOriginal] of isPdf ? PDF_EDITS : IMAGE_EDITS) {
    const suspect = await edit(marked);
    const found = await watermarker.detect(async () => (withOriginal ? { suspect, original } : { suspect }));
    results[name] = found.some((other) => other.equals(id));
    if (found.some((other) => !other.equals(id))) results['No wrong id from any copy'] = false;
  }
  return results;
}

function summarise(values) {
  if (values.length === 0) return '';
  if (typeof values[0] === 'boolean') return `${values.filter(Boolean).length}/${values.length}`;
  const sorted = values.toSorted((a, b) => a - b);
  return [sorted[0], sorted[sorted.length >> 1], sorted.at(-1)].map((value) => value.toFixed(1)).join(' / ');
}

const watermarker = new Watermarker(sha256('benchmark'), watermarkLimits(process.env));
const columns = [];
try {
  for (const folder of folders) {
    const column = [];
    for (const name of readdirSync(folder).sort()) {
      if (!statSync(join(folder, name)).isFile()) continue;
      try {
        const results = await measure(watermarker, readFileSync(join(folder, name)));
        column.push({ Marked: true, ...results });
        const failed = Object.keys(results).filter((row) => results[row] === false);
        console.error(`${name}: ${failed.length > 0 ? `failed ${failed.join('; ')}` : 'passed everything'}`);
      } catch (error) {
        if (error.code !== 'not_markable') throw error;
        column.push({ Marked: false });
        console.error(`${name}: ${error.message}`);
      }
    }
    columns.push(column);
  }
} finally {
  await watermarker.close();
  rmSync(scratch, { recursive: true });
}

console.log(`| | ${folders.map((folder) => basename(folder)).join(' | ')} |\n|${' --- |'.repeat(folders.length + 1)}`);
for (const row of new Set(columns.flat().flatMap(Object.keys))) {
  const cells = columns.map((column) => summarise(column.flatMap((results) => results[row] ?? [])));
  console.log(`| ${row} | ${cells.join(' | ')} |`);
}
