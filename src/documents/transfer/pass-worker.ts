import { parentPort } from 'node:worker_threads';
import { hasCode } from '../../errors.js';
import { type Pass, type PassPlan, startPass } from './pass.js';

/** The first request of a pass brings its plan. One without a buffer finishes it. */
export interface PassRequest {
  id: number;
  plan?: PassPlan | undefined;
  filled?: { buffer: ArrayBuffer; end: number; signedHash: string | undefined };
}

export type PassReply = { buffer: ArrayBuffer; length: number } | { digest: string } | { tampering: string };

const passes = new Map<number, Pass>();

function answer({ id, plan, filled }: PassRequest): PassReply {
  if (plan) passes.set(id, startPass(plan));
  const pass = passes.get(id);
  if (!pass) return { tampering: 'The blob has already failed.' };
  if (filled) {
    const { buffer, end, signedHash } = filled;
    return { buffer, length: pass.update(Buffer.from(buffer), end, signedHash) };
  }
  passes.delete(id);
  return { digest: pass.finish() };
}

parentPort?.on('message', (request: PassRequest) => {
  try {
    const reply = answer(request);
    parentPort?.postMessage(reply, 'buffer' in reply ? [reply.buffer] : []);
  } catch (error) {
    if (!hasCode(error, 'integrity_failure')) throw error;
    passes.delete(request.id);
    parentPort?.postMessage({ tampering: error.message });
  }
});
