import type { IncomingMessage, ServerResponse } from 'node:http';
import type { Socket } from 'node:net';

const unanswered = new WeakMap<Socket, Set<() => void>>();

/**
 * Calls `listener` once, when the answer has left whole or its connection is gone. The response's own events will not
 * do: it may finish although its last write failed, and a pipelined one is never told of a closed connection.
 */
export function whenEnded({ socket }: IncomingMessage, res: ServerResponse, listener: (whole: boolean) => void): void {
  if (socket.destroyed) {
    process.nextTick(listener, false);
    return;
  }
  const waiting = unanswered.get(socket) ?? watch(socket);
  const end = () => {
    if (waiting.delete(end)) listener(!socket.destroyed && !socket.errored);
  };
  waiting.add(end);
  res.once('finish', end);
}

/** One listener for a connection, however many requests it carries. */
function watch(socket: Socket): Set<() => void> {
  const waiting = new Set<() => void>();
  unanswered.set(socket, waiting);
  socket.once('close', () => {
    for (const end of waiting) end();
  });
  return waiting;
}
