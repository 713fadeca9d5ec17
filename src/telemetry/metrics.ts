import { Counter, Gauge, Histogram, Registry } from 'prom-client';

export type Metrics = ReturnType<typeof createMetrics>;

/** Every label comes from the code or the settings, never from a request. Over several workers, a gauge shows the worst or newest. */
export function createMetrics() {
  const registry = new Registry();
  const registers = [registry];
  return {
    registry,
    requests: new Histogram({
      name: 'cryptguard_request_duration_seconds',
      help: 'Requests by operation and status',
      labelNames: ['operation', 'status'] as const,
      buckets: [0.005, 0.025, 0.1, 0.5, 2.5, 15, 120],
      registers,
    }),
    contentBytes: new Counter({
      name: 'cryptguard_content_bytes_total',
      help: 'Plaintext bytes stored and sent',
      labelNames: ['direction'] as const,
      registers,
    }),
    entries: new Counter({
      name: 'cryptguard_audit_entries_total',
      help: 'Audit entries that this node added to the tree',
      labelNames: ['action', 'outcome'] as const,
      registers,
    }),
    treeSize: new Gauge({
      name: 'cryptguard_audit_tree_size',
      help: 'Entries under the newest checkpoint that this node has seen',
      aggregator: 'max',
      registers,
    }),
    serviceUp: new Gauge({
      name: 'cryptguard_service_up',
      help: '0 while the key service or the blob store fails this node',
      aggregator: 'min',
      labelNames: ['service'] as const,
      registers,
    }),
    serviceFailures: new Counter({
      name: 'cryptguard_service_failures_total',
      help: 'Requests and probes that the key service or the blob store made fail',
      labelNames: ['service'] as const,
      registers,
    }),
    unsignedSeconds: new Gauge({
      name: 'cryptguard_audit_unsigned_seconds',
      help: "How long this node's oldest unsigned entry has waited",
      aggregator: 'max',
      registers,
    }),
    witnessUp: new Gauge({
      name: 'cryptguard_witness_up',
      help: '1 if the witness cosigned when it was last asked',
      aggregator: 'min',
      labelNames: ['witness'] as const,
      registers,
    }),
    witnessConflict: new Gauge({
      name: 'cryptguard_witness_conflict',
      help: '1 while the witness reports a fork, or is ahead of the log',
      aggregator: 'max',
      labelNames: ['witness'] as const,
      registers,
    }),
    witnessAnswerSeconds: new Gauge({
      name: 'cryptguard_witness_answer_seconds',
      help: 'How long the witness took when it was last asked',
      aggregator: 'max',
      labelNames: ['witness'] as const,
      registers,
    }),
    witnessedTime: new Gauge({
      name: 'cryptguard_audit_witnessed_timestamp_seconds',
      help: 'When a checkpoint last met the witness policy, or 0',
      aggregator: 'max',
      registers,
    }),
    authorityUp: new Gauge({
      name: 'cryptguard_timestamp_authority_up',
      help: '1 if the checkpoint of the last round has a timestamp',
      aggregator: 'min',
      labelNames: ['authority'] as const,
      registers,
    }),
    logDamaged: new Gauge({
      name: 'cryptguard_audit_log_damaged',
      help: '1 while the audit log is known to be damaged',
      aggregator: 'max',
      registers,
    }),
  };
}
