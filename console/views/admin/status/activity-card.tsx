import { useState } from 'preact/hooks';
import { api, type Statistics } from '../../../api/index.js';
import { useLoad } from '../../../hooks/use-load.js';
import { formatBytes } from '../../../text/format.js';
import { Card, Loaded } from '../../../ui/index.js';
import { BarChart } from '../bar-chart.js';
import { OUTCOMES } from '../log/filter.js';

const HOUR_MS = 3_600_000;

/** Each step is one that the vault's own steps for such a period divide, so that no bar of its is split. */
const PERIODS = {
  'Last 24 hours': { stepMs: HOUR_MS, steps: 24, caption: 'Entries per hour' },
  'Last 7 days': { stepMs: 6 * HOUR_MS, steps: 28, caption: 'Entries per 6 hours' },
  'Last 30 days': { stepMs: 24 * HOUR_MS, steps: 30, caption: 'Entries per day' },
};
type PeriodName = keyof typeof PERIODS;

const START = new Intl.DateTimeFormat(undefined, {
  day: 'numeric',
  month: 'short',
  hour: 'numeric',
  minute: '2-digit',
});
const KINDS = Object.keys(OUTCOMES) as (keyof typeof OUTCOMES)[];

export function ActivityCard() {
  const [name, setName] = useState<PeriodName>('Last 24 hours');
  const { stepMs, steps, caption } = PERIODS[name];
  const load = useLoad(async () => {
    const from = (Math.floor(Date.now() / stepMs) - steps + 1) * stepMs;
    const statistics = await api.statistics({ from: new Date(from).toISOString() });
    return { statistics, bars: Array.from({ length: steps }, (_, n) => barOf(statistics, from + n * stepMs, stepMs)) };
  }, [name]);

  const choice = (
    <select aria-label="Period" value={name} onChange={(event) => setName(event.currentTarget.value as PeriodName)}>
      {Object.keys(PERIODS).map((period) => (
        <option key={period}>{period}</option>
      ))}
    </select>
  );
  return (
    <Card title="Activity" actions={choice}>
      <Loaded from={load}>
        {({ statistics, bars }) => (
          <>
            <Totals statistics={statistics} />
            <BarChart
              caption={caption}
              series={Object.values(OUTCOMES)}
              bars={bars}
              format={(value) => value.toLocaleString()}
            />
          </>
        )}
      </Loaded>
    </Card>
  );
}

function barOf({ activity }: Statistics, start: number, stepMs: number) {
  const within = activity.filter((step) => Date.parse(step.start) >= start && Date.parse(step.start) < start + stepMs);
  return { label: START.format(start), values: KINDS.map((kind) => within.reduce((sum, step) => sum + step[kind], 0)) };
}

function Totals({ statistics: { uploads, downloads, bytesSent, byOutcome, alerts } }: { statistics: Statistics }) {
  const totals: [string, string, string][] = [
    ['Uploads', uploads.toLocaleString(), '/log?action=document.upload&outcome=success'],
    ['Downloads', downloads.toLocaleString(), '/log?action=document.download&outcome=success'],
    ['Sent', formatBytes(bytesSent), '/log?action=document.transfer'],
    ['Refusals', byOutcome.denied.toLocaleString(), '/log?outcome=denied'],
    ['Alerts', alerts.toLocaleString(), '/alerts'],
  ];
  return (
    <div class="columns admin-totals">
      {totals.map(([label, figure, address]) => (
        <a key={label} href={`#${address}`}>
          <b>{figure}</b> <span class="hint">{label}</span>
        </a>
      ))}
    </div>
  );
}
