import { BellOff } from 'lucide-preact';
import { api, type Line, type ResultOf } from '../../../api/index.js';
import { useList } from '../../../hooks/use-list.js';
import { Badge, Card, type Column, Empty, Loaded, Page, Table, type Tone } from '../../../ui/index.js';
import { Details, OpenEntry, Target, When, Who } from './cells.js';

type Rule = ResultOf<'listAlerts'>['items'][number]['rule'];

const TELL_OPERATOR = "Ask the operator to look at the server's log.";

const RULES: Record<Rule, { name: string; tone: Tone; advice: string }> = {
  repeated_failures: { name: 'Many refusals', tone: 'warning', advice: 'Look in the log for what was tried.' },
  download_count: {
    name: 'Many downloads',
    tone: 'warning',
    advice: 'If that is unexpected, disable the account or revoke the link.',
  },
  download_bytes: {
    name: 'Large downloads',
    tone: 'warning',
    advice: 'If that is unexpected, disable the account or revoke the link.',
  },
  integrity_failure: {
    name: 'Integrity failure',
    tone: 'danger',
    advice: 'Ask the operator to run cryptguard verify.',
  },
  audit_log_damaged: {
    name: 'Log damaged',
    tone: 'danger',
    advice: 'Tell the operator at once. It may be a break-in.',
  },
  audit_log_stalled: { name: 'Log stalled', tone: 'danger', advice: TELL_OPERATOR },
  witness_conflict: {
    name: 'Witness disagrees',
    tone: 'danger',
    advice: "Tell the operator and the witness's owner at once. The log may have been rolled back or rewritten.",
  },
  witness_unavailable: { name: 'Witness down', tone: 'warning', advice: 'Status shows whether it cosigns again.' },
  timestamps_unavailable: { name: 'Timestamps down', tone: 'warning', advice: 'Status shows whether they work again.' },
  check_failed: { name: 'Check failed', tone: 'danger', advice: TELL_OPERATOR },
  key_service_unavailable: {
    name: 'Key service down',
    tone: 'danger',
    advice: 'Status shows whether it answers again.',
  },
  storage_unavailable: { name: 'Storage down', tone: 'danger', advice: 'Status shows whether it answers again.' },
};

const ruleOf = ({ entry }: Line) => RULES[entry.details.rule as Rule];

const COLUMNS: Column<Line>[] = [
  { title: 'When', cell: (line) => <When line={line} /> },
  { title: 'Alert', cell: (line) => <Badge tone={ruleOf(line).tone}>{ruleOf(line).name}</Badge> },
  {
    title: 'What happened',
    cell: (line) => (
      <>
        <Details line={line} />
        <span class="hint">{ruleOf(line).advice}</span>
      </>
    ),
  },
  {
    title: 'About',
    cell: (line) => (
      <>
        <Who line={line} />
        <p>
          <Target line={line} />
        </p>
      </>
    ),
  },
  { title: 'Entry', kind: 'actions', cell: (line) => <OpenEntry line={line} /> },
];

export function Alerts() {
  const list = useList(() => api.lines({ action: 'alert.raise' }), [], 50);
  const empty = (
    <Empty icon={BellOff} title="There have been no alerts">
      The vault raises one for many refusals or downloads, for tampering, and when a service fails.
    </Empty>
  );
  return (
    <Page title="Alerts" description="Newest first. An alert is an entry in the log, so it stays for good.">
      <Card>
        <Loaded from={list} empty={empty}>
          {(lines) => <Table label="Alerts" columns={COLUMNS} rows={lines} keyOf={({ entry }) => entry.id} />}
        </Loaded>
      </Card>
    </Page>
  );
}
