import { join } from 'node:path';
import { expect } from 'vitest';
import { sizeOf } from '../support/auditor.js';
import { cli, startServer } from '../support/cli.js';
import { tempDir } from '../support/environment.js';
import { fileWith, newLogKey, policyOf, spawnWitness } from '../support/witnesses.js';
import { PATIENCE } from './trial.js';

/** A real `cryptguard witness serve` that cosigns a vault's log all the while, and can be killed too. */
export class OfficeWitness {
  state = join(tempDir(), 'state.json');
  port = '0';

  /** Adds to `env` what makes the vault ask it. */
  static async beside(env) {
    const witness = new OfficeWitness();
    env.CRYPTGUARD_LOG_KEY_FILE = fileWith(newLogKey());
    // The log's name, which is part of its key, is chosen at the first start.
    const first = await startServer(env);
    witness.logKey = (await cli(['witness', 'log-key'], { env })).stdout.trim();
    await first.stop();

    await witness.start();
    env.CRYPTGUARD_WITNESS_POLICY = fileWith(policyOf([{ ...witness.run, name: 'auditor' }]));
    env.CRYPTGUARD_WITNESS_SECONDS = '1';
    return witness;
  }

  async start() {
    this.run = await spawnWitness(this.state, [this.logKey], '--port', this.port);
    this.port = new URL(this.run.url).port;
  }

  /** It catches up with `checkpoint`, and so has never been shown a history that the vault then lost. */
  async expectToReach(office, checkpoint) {
    if (this.run.child.signalCode) await this.start();
    const witnessedSize = async () => {
      const { status, bytes } = await office.ask('GET', '/v1/audit/checkpoint?witnessed=true', { alsoFine: [404] });
      return status === 200 ? sizeOf(bytes.toString()) : 0;
    };
    await expect.poll(witnessedSize, PATIENCE).toBeGreaterThanOrEqual(sizeOf(checkpoint));
  }
}
