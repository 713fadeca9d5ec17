import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { median } from './measure.js';

const [WIDTH, ROW, LABELS, ROOM_FOR_VALUE] = [720, 26, 190, 70];

/** Draws the medians of samples in seconds as `performance-NAME.svg`, if BENCH_CHARTS names a directory. */
export async function drawChart(name, title, samples) {
  if (!process.env.BENCH_CHARTS) return;
  const bars = Object.entries(samples).map(([who, times]) => [who, median(times)]);
  bars.sort(([, a], [, b]) => a - b);
  await writeFile(join(process.env.BENCH_CHARTS, `performance-${name}.svg`), barChart(title, bars));
}

function barChart(title, bars) {
  const longest = Math.max(...bars.map(([, seconds]) => seconds));
  const shapes = [`<text x="16" y="${ROW}" font-weight="bold">${title}: shorter is better</text>`];
  let y = ROW;
  for (const [name, seconds] of bars) {
    const length = Math.round((seconds / longest) * (WIDTH - LABELS - ROOM_FOR_VALUE));
    const colour = name.startsWith('CryptGuard') ? '#2f66b3' : '#aab2bd';
    y += ROW;
    shapes.push(
      `<text x="${LABELS - 10}" y="${y}" text-anchor="end">${name}</text>`,
      `<rect x="${LABELS}" y="${y - 14}" width="${length}" height="18" fill="${colour}"/>`,
      `<text x="${LABELS + length + 8}" y="${y}">${seconds.toFixed(2)} s</text>`,
    );
  }
  const frame = `xmlns="http://www.w3.org/2000/svg" width="${WIDTH}" height="${y + 20}" font-family="sans-serif" font-size="13"`;
  return `<svg ${frame}>\n<rect width="100%" height="100%" fill="#fff"/>\n${shapes.join('\n')}\n</svg>\n`;
}
