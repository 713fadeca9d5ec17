import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { randomFile, run } from './measure.js';

const SCRIPT = fileURLToPath(new URL('requests.lua', import.meta.url));
const DISTINCT_FILES = 200;

/** Loads of 16 KiB uploads and downloads for one server, through wrk. */
export async function smallLoads(directory, server) {
  const file = await randomFile(join(directory, 'small'), 16_384);
  const list = join(directory, `paths-${server.pid}`);
  const paths = [];
  while (paths.length < DISTINCT_FILES) paths.push(new URL(await server.upload(file)).pathname);
  await writeFile(list, paths.join('\n'));

  return {
    uploads: load(server, server.url, server.token ? 'post' : 'put', file),
    downloads: load(server, server.url, 'get', list),
  };
}

/** A load of 64 KiB ranges at random places of `file`, which the server holds at `url`. */
export const rangeLoad = (server, url, file) => load(server, url, 'range', file);

/** A single failed request fails the run. */
function load({ token }, url, mode, input) {
  return async (clients, seconds) => {
    const auth = token ? ['--header', `Authorization: Bearer ${token}`] : [];
    const flags = ['-t1', `-c${clients}`, `-d${seconds}s`, '--timeout', '20s', '-s', SCRIPT, ...auth];
    const result = JSON.parse((await run('wrk', [...flags, url, '--', mode, input])).trim().split('\n').at(-1));
    if (result.errors > 0) throw new Error(`${result.errors} requests to ${url} failed.`);
    return result;
  };
}
