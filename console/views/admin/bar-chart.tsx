import type { Tone } from '../../ui/index.js';

export interface Series {
  name: string;
  tone?: Tone | 'plain';
}

interface BarChartProps {
  caption: string;
  series: Series[];
  /** Each has one value for each series. They are stacked. */
  bars: { label: string; values: number[] }[];
  format(value: number): string;
}

const sum = (values: number[]) => values.reduce((total, value) => total + value, 0);
const classOf = ({ tone }: Series) => (tone ? `tone-${tone}` : '');

/** A screen reader gets the figures as a list in place of the picture. */
export function BarChart({ caption, series, bars, format }: BarChartProps) {
  const ceiling = roundUp(Math.max(1, ...bars.map(({ values }) => sum(values))));
  const describe = ({ label, values }: BarChartProps['bars'][number]) => {
    const parts = series.flatMap(({ name }, n) => (values[n] ? `${name} ${format(values[n])}` : []));
    return `${label}: ${parts.join(', ') || 'nothing'}`;
  };

  return (
    <figure class="chart">
      <div class="chart-frame" aria-hidden="true">
        <div class="chart-scale">
          {[ceiling, ceiling / 2, 0].map((value) => (
            <span key={value}>{format(value)}</span>
          ))}
        </div>
        <div class="chart-bars">
          {bars.map((bar) => (
            <div key={bar.label} title={describe(bar)}>
              {series.map((part, n) => {
                const height = `${(100 * (bar.values[n] ?? 0)) / ceiling}%`;
                return Boolean(bar.values[n]) && <i key={part.name} class={classOf(part)} style={{ height }} />;
              })}
            </div>
          ))}
        </div>
        <div class="chart-ends">
          <span>{bars[0]?.label}</span>
          <span>{bars.at(-1)?.label}</span>
        </div>
      </div>
      <ul class="unseen">
        {bars
          .filter(({ values }) => sum(values) > 0)
          .map((bar) => (
            <li key={bar.label}>{describe(bar)}</li>
          ))}
      </ul>
      <figcaption class="row">
        {caption}
        {series.length > 1 &&
          series.map((part) => (
            <span key={part.name}>
              <i class={`chart-key ${classOf(part)}`} />
              {part.name}
            </span>
          ))}
      </figcaption>
    </figure>
  );
}

/** The next round, even number. */
function roundUp(value: number): number {
  const power = 10 ** Math.floor(Math.log10(value));
  return ([2, 4, 6, 8, 10].find((factor) => factor * power >= value) ?? 10) * power;
}
