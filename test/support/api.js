import { randomUUID } from 'node:crypto';
import supertest from 'supertest';
import { ADMIN } from './environment.js';

export const PASSWORD = 'a member password';

/** For `.parse()`: the body as a Buffer, whatever its type. A problem document is still parsed. */
export function bytes(res, done) {
  const pieces = [];
  res.on('data', (piece) => pieces.push(piece));
  res.on('end', () => {
    const body = Buffer.concat(pieces);
    done(null, res.headers['content-type']?.includes('problem+json') ? JSON.parse(body) : body);
  });
}

/** supertest against `url` with a token, and the calls that most tests need. */
export function apiFor(url, token) {
  const call = (method) => (path) => {
    const request = supertest(url)[method](path);
    return token ? request.set('Authorization', `Bearer ${token}`) : request;
  };
  const api = {
    url,
    token,
    ...Object.fromEntries(['get', 'head', 'post', 'put', 'patch', 'delete'].map((method) => [method, call(method)])),

    /** Resolves with the document. Other options become form fields. */
    async upload(content = 'some content', { name = 'file.txt', ...fields } = {}) {
      const request = api.post('/v1/documents').attach('file', Buffer.from(content), name).field(fields);
      return (await request.expect(201)).body.documents[0];
    },
    download: (id) => api.get(`/v1/documents/${id}/content`).buffer(true).parse(bytes),
    fetchText: async (path) => (await api.get(path).buffer(true).parse(bytes).expect(200)).body.toString(),
    /** Newest first. */
    events: async (filter) =>
      (
        await api
          .get('/v1/audit/events')
          .query({ limit: 1000, ...filter })
          .expect(200)
      ).body.items,

    /** As an admin: adds a user, and resolves with their logged-in API. */
    async addUser(role, fields = {}) {
      const account = { email: `${role}-${randomUUID().slice(0, 8)}@example.org`, password: PASSWORD, role, ...fields };
      const { body } = await api.post('/v1/users').send(account).expect(201);
      return { ...(await logIn(url, account)), id: body.id, email: body.email };
    },
    addDepartment: async (name = `Department ${randomUUID().slice(0, 8)}`) =>
      (await api.post('/v1/departments').send({ name }).expect(201)).body,
  };
  return api;
}

export async function logIn(url, { email, password } = ADMIN) {
  const { body } = await supertest(url).post('/v1/sessions').send({ email, password }).expect(201);
  return apiFor(url, body.token);
}
