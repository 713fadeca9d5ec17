import { once } from 'node:events';
import { request } from 'node:http';
import { buffer } from 'node:stream/consumers';

export const BOUNDARY = 'test-boundary';
export const CLOSING = `--${BOUNDARY}--\r\n`;

export const partHead = (disposition) => `--${BOUNDARY}\r\nContent-Disposition: form-data; ${disposition}\r\n\r\n`;
export const part = (disposition, content = 'some content') => `${partHead(disposition)}${content}\r\n`;
export const FILE_HEAD = partHead('name="file"; filename="file.bin"');

/** A request on a connection of its own, for the caller to write. `answer` resolves with `{status, headers, body}`. */
export function openRequest(api, method, path, headers = {}) {
  const authorization = api.token && { Authorization: `Bearer ${api.token}` };
  const req = request(api.url + path, {
    method,
    agent: false,
    headers: { Connection: 'keep-alive', ...authorization, ...headers },
  });
  req.on('error', () => {});
  req.answer = once(req, 'response').then(async ([res]) => {
    const bytes = await buffer(res);
    req.destroy();
    const isJson = /[/+]json;/.test(res.headers['content-type']) && bytes.length > 0;
    return { status: res.statusCode, headers: res.headers, body: isJson ? JSON.parse(bytes) : bytes };
  });
  req.answer.catch(() => {});
  return req;
}

export function openUpload(api, headers) {
  const type = `multipart/form-data; boundary=${BOUNDARY}`;
  return openRequest(api, 'POST', '/v1/documents', { 'Content-Type': type, ...headers });
}

/** Sends a multipart body exactly as given. */
export function postForm(api, body, headers) {
  return openUpload(api, headers).end(body).answer;
}

/** Resolves with a download whose body has not been read. */
export async function openDownload(api, id, headers = {}) {
  const options = { agent: false, headers: { Authorization: `Bearer ${api.token}`, ...headers } };
  const [res] = await once(request(`${api.url}/v1/documents/${id}/content`, options).end(), 'response');
  return res.on('error', () => {});
}
