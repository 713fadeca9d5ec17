import { type Env, integer } from './env.js';

const MIB = 1024 * 1024;

export interface WatermarkLimits {
  /** The largest file that is marked. Marking needs the whole file in memory. */
  readonly maxBytes: number;
  readonly maxPixels: number;
  /** Resident memory of one worker process. */
  readonly maxMemoryBytes: number;
  /** Time for one file, not counting the wait for a worker. */
  readonly timeoutMs: number;
  /** Files worked on at once, each in a process of its own. */
  readonly concurrency: number;
  /** What the marked copies on their way to clients may hold in all. The files being traced may hold as much again. */
  readonly bufferBytes: number;
  /** While others wait for that memory, a client must move 1 MiB in this time. */
  readonly stallMs: number;
  /** Requests that may wait for a worker, or for memory. */
  readonly maxWaiting: number;
  /** How long a worker without work is kept. */
  readonly idleMs: number;
}

export function watermarkLimits(env: Env): WatermarkLimits {
  return {
    maxBytes: integer(env, 'CRYPTGUARD_WATERMARK_MAX_BYTES', 64 * MIB, 1, 512 * MIB),
    maxPixels: integer(env, 'CRYPTGUARD_WATERMARK_MAX_PIXELS', 52_000_000, 1, 250_000_000),
    maxMemoryBytes: integer(env, 'CRYPTGUARD_WATERMARK_MAX_MEMORY_BYTES', 1536 * MIB, 192 * MIB),
    timeoutMs: integer(env, 'CRYPTGUARD_WATERMARK_TIMEOUT_SECONDS', 60, 1, 3600) * 1000,
    concurrency: integer(env, 'CRYPTGUARD_WATERMARK_CONCURRENCY', 2, 1, 64),
    bufferBytes: integer(env, 'CRYPTGUARD_WATERMARK_BUFFER_BYTES', 128 * MIB, 1),
    stallMs: integer(env, 'CRYPTGUARD_WATERMARK_STALL_SECONDS', 10, 1, 86_400) * 1000,
    maxWaiting: integer(env, 'CRYPTGUARD_WATERMARK_MAX_WAITING', 32),
    idleMs: integer(env, 'CRYPTGUARD_WATERMARK_IDLE_SECONDS', 30, 0, 86_400) * 1000,
  };
}
