import { OUTCOMES } from '../entry.js';
import { type Html, html } from './html.js';
import type { ByOutcome, Statistics } from './statistics.js';
import { duration, moment, number, OUTCOME_NAMES } from './wording.js';

const [WIDTH, LEFT, TOP, BASE] = [860, 56, 10, 160];

/** Entries over time as stacked bars, in inline SVG so that the report needs no script. */
export function activityChart({ activity, stepSeconds }: Statistics): Html {
  const total = (bar: ByOutcome) => OUTCOMES.reduce((sum, outcome) => sum + bar[outcome], 0);
  const ceiling = roundUp(Math.max(...activity.map(total)));
  const y = (count: number) => BASE - ((BASE - TOP) * count) / ceiling;
  const slot = (WIDTH - LEFT) / activity.length;
  const barWidth = Math.min(slot * 0.8, 48);
  const middle = (n: number) => LEFT + slot * (n + 0.5);

  const grid = [0, ceiling / 2, ceiling].map(
    (count) => html`<line x1="${LEFT}" x2="${WIDTH}" y1="${y(count)}" y2="${y(count)}"/>
<text x="${LEFT - 8}" y="${y(count) + 4}" text-anchor="end">${number(count)}</text>`,
  );
  const bars = activity.map((bar, n) => {
    let below = 0;
    return OUTCOMES.filter((outcome) => bar[outcome] > 0).map((outcome) => {
      below += bar[outcome];
      const height = y(below - bar[outcome]) - y(below);
      return html`<rect class="${outcome}" x="${(middle(n) - barWidth / 2).toFixed(1)}" y="${y(below).toFixed(1)}"
 width="${barWidth.toFixed(1)}" height="${Math.max(1, height).toFixed(1)}">
<title>${moment(bar.start)}: ${number(bar[outcome])} × ${OUTCOME_NAMES[outcome]}</title></rect>`;
    });
  });
  const ticks = activity.map(
    (bar, n) =>
      n % Math.ceil(activity.length / 7) === 0 &&
      middle(n) < WIDTH - 30 &&
      html`<text x="${middle(n).toFixed(1)}" y="${BASE + 18}" text-anchor="middle">${tickLabel(moment(bar.start), stepSeconds)}</text>`,
  );
  const caption = `Entries per ${duration(stepSeconds).replace(/^1 /, '')}`;
  const legend = OUTCOMES.map((outcome) => html`<span class="key ${outcome}">${OUTCOME_NAMES[outcome]}</span>`);
  return html`<figure><svg viewBox="0 0 ${WIDTH} ${BASE + 24}" role="img" aria-label="${caption}">${grid}${bars}${ticks}</svg>
<figcaption>${caption} ${legend}</figcaption></figure>`;
}

/** The part of `2030-01-31 12:00:00` that tells two bars apart. */
function tickLabel(time: string, stepSeconds: number): string {
  if (stepSeconds >= 86_400) return time.slice(0, 10);
  if (stepSeconds >= 60) return time.slice(5, 16);
  return time.slice(11, 19);
}

/** The next round, even number. */
function roundUp(count: number): number {
  const power = 10 ** Math.floor(Math.log10(count));
  return ([2, 4, 6, 8, 10].find((factor) => factor * power >= count) ?? 10) * power;
}
