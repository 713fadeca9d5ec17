import { request } from 'node:http';
import { Upload } from 'tus-js-client';

export const TUS = { 'Tus-Resumable': '1.0.0' };
export const BYTES = { ...TUS, 'Content-Type': 'application/offset+octet-stream' };

export const encoded = (metadata) =>
  Object.entries(metadata)
    .map(([key, value]) => `${key} ${Buffer.from(value).toString('base64')}`)
    .join();

/** Through the real client. Resolves with the id of the document. */
export function tusUpload({ url, token }, content, { metadata, ...options } = {}) {
  return new Promise((resolve, reject) => {
    new Upload(content, {
      endpoint: `${url}/v1/uploads`,
      headers: { Authorization: `Bearer ${token}` },
      metadata: { filename: 'file.bin', ...metadata },
      onError: reject,
      onSuccess: ({ lastResponse }) => resolve(lastResponse.getHeader('CryptGuard-Document-Id')),
      ...options,
    }).start();
  });
}

/** The protocol's requests one by one, for a logged-in API. */
export function tusOf(api) {
  const tus = {
    post: (length, metadata) =>
      api
        .post('/v1/uploads')
        .set({ ...TUS, 'Upload-Length': length, 'Upload-Metadata': encoded({ filename: 'file.bin', ...metadata }) }),
    /** Resolves with the upload's path. */
    create: async (length, metadata) =>
      new URL((await tus.post(length, metadata).expect(201)).headers.location).pathname,
    head: (path) => api.head(path).set(TUS),
    offset: async (path) => Number((await tus.head(path).expect(200)).headers['upload-offset']),
    patch: (path, offset, bytes) =>
      api
        .patch(path)
        .set({ ...BYTES, 'Upload-Offset': offset })
        .send(Buffer.from(bytes)),
    end: (path) => api.delete(path).set(TUS),
    /** A PATCH in chunks that the test writes to, ends or cuts. */
    open(path, offset) {
      const headers = { ...BYTES, 'Upload-Offset': offset, Authorization: `Bearer ${api.token}` };
      const open = request(api.url + path, { method: 'PATCH', headers, agent: false });
      open.answered = new Promise((resolve) =>
        open.on('response', (res) => resolve(res.resume().statusCode)).on('error', () => resolve('cut')),
      );
      return open;
    },
  };
  return tus;
}
