import type { Request, Response } from 'express';
import { VaultError } from '../../errors.js';
import { sendProblem } from '../response/problem.js';
import { Exchange } from './exchange.js';

/** Cuts a client that stalls. A transfer may take any time, and silence is no fault while the vault is the slow one. */
export function cutWhenIdle(req: Request, res: Response, idleMs: number): void {
  res.setTimeout(idleMs, () => {
    const awaitingBody = !req.complete && req.readableFlowing === true;
    if (!awaitingBody && req.socket.writableLength === 0) {
      req.socket.setTimeout(idleMs);
      return;
    }
    const stalled = new VaultError('request_timeout', `The client was silent for ${idleMs / 1000} seconds.`);
    Exchange.of(res).lose(stalled);
    if (res.headersSent) {
      req.socket.destroy();
    } else {
      res.setHeader('Connection', 'close');
      sendProblem(res, stalled);
    }
  });
}
