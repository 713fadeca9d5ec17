import type { Status } from '../../../api/index.js';
import { count, formatTime } from '../../../text/format.js';
import { Badge, Card, Facts } from '../../../ui/index.js';

export function UpkeepCard({ status }: { status: Status }) {
  return (
    <Card title="Backup and check">
      <Facts
        facts={{
          'Last backup': <Result result={status.lastBackup} />,
          'Last full check': <Result result={status.lastCheck} />,
        }}
      />
      <p class="hint">
        The operator makes a backup with <code>cryptguard backup</code>. A full check, <code>cryptguard verify</code>,
        reads every stored document.
      </p>
    </Card>
  );
}

function Result({ result }: { result: Status['lastCheck'] }) {
  if (!result) return <Badge>Never</Badge>;
  const { at, sound, findings } = result;
  const damage = findings === null ? 'Cut short after a finding' : count(findings, 'finding');
  return (
    <span class="row">
      {formatTime(at)} <Badge tone={sound ? 'good' : 'danger'}>{sound ? 'Nothing wrong' : damage}</Badge>
    </span>
  );
}
