import type { Status } from '../../../api/index.js';
import { count, formatBytes } from '../../../text/format.js';
import { Badge, Card, Facts } from '../../../ui/index.js';
import { BarChart } from '../bar-chart.js';

const MONTHS = 12;
const MONTH = new Intl.DateTimeFormat(undefined, { month: 'short', year: 'numeric', timeZone: 'UTC' });

export function StorageCard({ storage }: { storage: Status['storage'] }) {
  const now = new Date();
  const bars = Array.from({ length: MONTHS }, (_, n) => {
    const start = new Date(Date.UTC(now.getUTCFullYear(), now.getUTCMonth() - (MONTHS - 1) + n));
    const stored = storage.months.find(({ month }) => start.toISOString().startsWith(month));
    return { label: MONTH.format(start), values: [stored?.bytes ?? 0] };
  });

  return (
    <Card title="Storage">
      <Facts
        facts={{
          State: storage.available ? <Badge tone="good">Answering</Badge> : <Badge tone="danger">Not answering</Badge>,
          Kind: storage.kind === 's3' ? 'An S3 bucket' : "The server's disk",
          Stored: `${count(storage.documents, 'document')}, ${formatBytes(storage.bytes)}`,
        }}
      />
      {storage.bytes > 0 && (
        <BarChart
          caption="What is stored, by the month of its upload"
          series={[{ name: 'Stored' }]}
          bars={bars}
          format={formatBytes}
        />
      )}
    </Card>
  );
}
