import { join } from 'node:path';
import { onTestFinished, TestRunner } from 'vitest';
import { parseSettings } from '../../src/config/settings.js';
import { serveApi } from '../../src/http/server.js';
import { createLogger } from '../../src/telemetry/logger.js';
import { startNode } from '../../src/wiring/node.js';
import { apiFor, logIn } from './api.js';
import { atEnd, filesUnder, superuser, vaultEnv } from './environment.js';

/**
 * A new vault, served on loopback from this process until `stop` or the end of the test or file that started it.
 * To start an existing vault again, or a second node of it, pass its `env`.
 */
export async function startVault(overrides = {}) {
  const env = await vaultEnv(overrides);
  const settings = parseSettings(env);
  const logs = [];
  const node = await startNode(settings, createLogger('debug', { write: (line) => logs.push(line) }));
  const listener = await serveApi(node.api.app, settings.http);
  const stop = async () => {
    listener.stop();
    await node.close();
    listener.close();
  };
  atEnd(stop);
  // A node that idles still polls, and a file may start dozens.
  if (TestRunner.getCurrentTest()) onTestFinished(stop);

  const blobs = join(settings.dataDir, 'blobs');
  const admin = await logIn(listener.url, {
    email: env.CRYPTGUARD_ADMIN_EMAIL,
    password: env.CRYPTGUARD_ADMIN_PASSWORD,
  });
  return {
    url: listener.url,
    env,
    /** The server's own parts. */
    parts: node.vault,
    logs,
    admin: { ...admin, id: (await admin.get('/v1/me')).body.id },
    nobody: apiFor(listener.url),
    sql: (text, values) => superuser(env.DATABASE_URL, text, values),
    blobPath: (id) => join(blobs, 'documents', id.slice(-2), id),
    /** Every blob on disk, pending or settled. The checkpoint's drafts have version 4 ids. */
    blobFiles: async () => (await filesUnder(blobs)).filter((path) => /-7\w{3}-\w{4}-\w{12}$/.test(path)),
    stop,
  };
}

/** Resolves with the ids of documents that hold `file 0`, `file 1` and so on. */
export async function uploadMany(api, count) {
  const ids = [];
  while (ids.length < count) {
    const request = api.post('/v1/documents');
    for (let n = ids.length; n < Math.min(count, ids.length + 100); n++)
      request.attach('file', Buffer.from(`file ${n}`), `${n}.txt`);
    ids.push(...(await request.expect(201)).body.documents.map(({ id }) => id));
  }
  return ids;
}
