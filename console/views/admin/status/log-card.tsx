import { Download } from 'lucide-preact';
import { addressOf, type Status } from '../../../api/index.js';
import { count, formatTime } from '../../../text/format.js';
import { Badge, Card, Facts, LinkButton } from '../../../ui/index.js';

export function LogCard({ log }: { log: Status['log'] }) {
  const save = (
    <LinkButton small icon={Download} href={addressOf('/v1/audit/checkpoint')} download="checkpoint.txt">
      Save the checkpoint
    </LinkButton>
  );
  return (
    <Card title="Log" actions={!log.damage && save}>
      <Facts
        facts={{
          State: log.damage ? <Badge tone="danger">Damaged</Badge> : <Badge tone="good">No damage found</Badge>,
          Signed: log.size !== null && count(log.size, 'entry', 'entries'),
          'Last checked': log.checkedAt ? formatTime(log.checkedAt) : 'Not yet',
          Name: log.origin && <code>{log.origin}</code>,
        }}
      />
      <p class="hint">
        Keep a checkpoint outside the vault. With it you can prove later that no earlier entry was changed.
      </p>
    </Card>
  );
}
