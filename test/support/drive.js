import { request } from 'node:http';
import { buffer } from 'node:stream/consumers';
import { DOMParser } from '@xmldom/xmldom';

export const encodePath = (path) => path.split('/').map(encodeURIComponent).join('/');
export const basic = (password) => `Basic ${Buffer.from(`anyone:${password}`).toString('base64')}`;

export const LOCK_BODY = (scope = 'exclusive', owner = 'a program') =>
  `<lockinfo xmlns="DAV:"><lockscope><${scope}/></lockscope><locktype><write/></locktype><owner>${owner}</owner></lockinfo>`;
export const SET = (elements) =>
  `<D:propertyupdate xmlns:D="DAV:"><D:set><D:prop>${elements}</D:prop></D:set></D:propertyupdate>`;
export const ASK = (elements) => `<D:propfind xmlns:D="DAV:"><D:prop>${elements}</D:prop></D:propfind>`;

/** An API key with all of the person's permissions, unless some are named. */
export async function keyOf(api, permissions) {
  permissions ??= (await api.get('/v1/me').expect(200)).body.permissions;
  return (await api.post('/v1/api-keys').send({ name: 'drive', permissions }).expect(201)).body.token;
}

/** A WebDAV client that sends just what it is told. Paths are those of the tree. Each call resolves with the answer. */
export function driveAt(url, authorization) {
  const raw = (method, path, headers = {}, body = undefined) =>
    new Promise((resolve, reject) => {
      const all = { ...(authorization && { Authorization: authorization }), ...headers };
      const outgoing = request(url, { method, path, headers: all }, async (res) => {
        const bytes = await buffer(res).catch(reject);
        resolve({ status: res.statusCode, headers: res.headers, bytes, text: bytes?.toString() });
      });
      if (body !== undefined && !headers['Transfer-Encoding'])
        outgoing.setHeader('Content-Length', Buffer.byteLength(body));
      outgoing.on('error', reject).end(body);
    });
  const send = (method, path, headers, body) => raw(method, `/dav${encodePath(path)}`, headers, body);
  const along = (method) => (from, to, headers) =>
    send(method, from, { Destination: `${url}/dav${encodePath(to)}`, ...headers });

  const drive = {
    raw,
    send,
    get: (path, headers) => send('GET', path, headers),
    put: (path, body, headers) => send('PUT', path, headers, body),
    mkcol: (path) => send('MKCOL', path),
    delete: (path, headers) => send('DELETE', path, headers),
    move: along('MOVE'),
    copy: along('COPY'),
    propfind: (path, depth = '0', body = undefined, headers = {}) =>
      send('PROPFIND', path, { Depth: depth, ...headers }, body),
    proppatch: (path, body, headers) => send('PROPPATCH', path, headers, body),
    /** The answer gains `token`, and the header `holding` that names it. */
    async lock(path, headers = {}, body = LOCK_BODY()) {
      const answer = await send('LOCK', path, headers, body);
      const token = answer.headers['lock-token'];
      return { ...answer, token, holding: { If: `(${token})` } };
    },
    unlock: (path, { token }) => send('UNLOCK', path, { 'Lock-Token': token }),
    /** Each is `{href}` and the text of the properties that were found, by their local names. */
    async list(...what) {
      const { status, text } = await drive.propfind(...what);
      if (status !== 207) throw new Error(`PROPFIND gave ${status}: ${text}`);
      return responsesIn(text);
    },
    names: async (path) =>
      (await drive.list(path, '1'))
        .slice(1)
        .map(({ displayname }) => displayname)
        .sort(),
  };
  return drive;
}

export async function driveOf(api, permissions) {
  return driveAt(api.url, basic(await keyOf(api, permissions)));
}

function responsesIn(xml) {
  const fail = (_level, message) => {
    throw new Error(message);
  };
  const within = (node, name) => [...node.getElementsByTagNameNS('DAV:', name)];
  return within(new DOMParser({ onError: fail }).parseFromString(xml, 'application/xml'), 'response').map(
    (response) => {
      const found = within(response, 'propstat').filter((stat) =>
        within(stat, 'status')[0].textContent.includes('200'),
      );
      const properties = found.flatMap((stat) => [...within(stat, 'prop')[0].childNodes]);
      const href = within(response, 'href')[0].textContent;
      return { href, ...Object.fromEntries(properties.map((element) => [element.localName, element.textContent])) };
    },
  );
}
