import { AggregatorRegistry, Counter, Gauge, Registry } from 'prom-client';

/** One process's metrics at one moment. */
export type Reading = Awaited<ReturnType<Registry['getMetricsAsJSON']>>;

/** Adds up the workers' metrics. What a worker had counted stays in the sums when it ends, so no counter ever falls. */
export class WorkerMetrics {
  private readonly own = new Registry();
  private readonly newest = new Map<number, Reading>();
  private ofEnded: Reading = [];

  readonly serving = new Gauge({
    name: 'cryptguard_workers',
    help: 'Worker processes that take requests',
    registers: [this.own],
  });
  readonly lost = new Counter({
    name: 'cryptguard_worker_exits_total',
    help: 'Worker processes that ended, or failed to start, while the server ran',
    registers: [this.own],
  });

  update(workerId: number, reading: Reading): void {
    this.newest.set(workerId, reading);
  }

  retire(workerId: number): void {
    const counted = (this.newest.get(workerId) ?? []).filter(({ type }) => String(type) !== 'gauge');
    this.newest.delete(workerId);
    // An aggregated metric is a plain object that holds its values.
    this.ofEnded = AggregatorRegistry.aggregate([this.ofEnded, counted]).getMetricsAsArray() as Reading;
  }

  async text(): Promise<string> {
    const own = await this.own.getMetricsAsJSON();
    return AggregatorRegistry.aggregate([...this.newest.values(), this.ofEnded, own]).metrics();
  }
}
