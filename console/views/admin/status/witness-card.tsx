import { Download } from 'lucide-preact';
import { addressOf, type Status } from '../../../api/index.js';
import { count, formatTime } from '../../../text/format.js';
import { Badge, Card, Facts, LinkButton, type Tone } from '../../../ui/index.js';

type Witness = NonNullable<Status['witnessing']>['witnesses'][number];

const STATES: Record<Witness['state'], [Tone, string]> = {
  not_asked: ['warning', 'Not asked yet'],
  cosigning: ['good', 'Cosigning'],
  failing: ['warning', 'Not cosigning'],
  conflict: ['danger', 'Holds another history'],
};

export function WitnessCard({ status: { witnessing, timestamping, log } }: { status: Status }) {
  const save = (
    <LinkButton
      small
      icon={Download}
      href={`${addressOf('/v1/audit/checkpoint')}?witnessed=true`}
      download="witnessed.txt"
    >
      Save the cosignatures
    </LinkButton>
  );
  return (
    <Card title="Witnesses" actions={witnessing?.witnessedAt && !log.damage && save}>
      <Facts
        facts={{
          'Last witnessed': witnessing ? <Last at={witnessing.witnessedAt} size={witnessing.size} /> : 'No witnesses',
          Witnesses: witnessing?.witnesses.map((witness) => <WitnessState key={witness.name} witness={witness} />),
          'Last timestamp': timestamping && <Last at={timestamping.stampedAt} size={timestamping.size} />,
        }}
      />
      <p class="hint">
        A witness is an outsider who cosigns the log as it grows. The operator cannot change or backdate what it has
        seen without its noticing.
      </p>
    </Card>
  );
}

function Last({ at, size }: { at: string | null; size: number | null }) {
  if (at === null || size === null) return <Badge>Never</Badge>;
  return (
    <>
      {formatTime(at)} <span class="hint">Covers {count(size, 'entry', 'entries')}</span>
    </>
  );
}

function WitnessState({ witness: { name, state, problem } }: { witness: Witness }) {
  const [tone, label] = STATES[state];
  return (
    <p>
      <code>{name}</code> <Badge tone={tone}>{label}</Badge>
      {problem && <span class="hint">{problem}</span>}
    </p>
  );
}
