import { randomUUID } from 'node:crypto';

export const unique = (prefix = 'x') => `${prefix}${randomUUID().slice(0, 8)}`;

const at = ({ kind, id }) => `/v1/${kind}s/${id}`;

/** Adds the calls on folders and files to a logged-in API. Those that give a request leave its status to the test. */
export function withTree(api) {
  const body = async (request, status = 200) => (await request.expect(status)).body;
  const tree = {
    ...api,
    mkdir: (path = `/${unique('Matter ')}`) => body(api.post('/v1/folders').send({ path }), 201),
    /** Resolves with the document, and with its file as `file`. */
    async add(folder, name = 'file.txt', content = 'some content', fields = {}) {
      const document = await api.upload(content, { name, folder: folder.id, ...fields });
      return { ...document, file: { kind: 'file', id: document.fileId } };
    },
    item: (item) => body(api.get(at(item))),
    children: async (folder) => (await body(api.get(`/v1/folders/${folder.id}/children?limit=1000`))).items,
    names: async (folder) => (await tree.children(folder)).map(({ name }) => name),
    versions: async (file) => (await body(api.get(`${at(file)}/versions`))).items,
    trashed: async () => (await body(api.get('/v1/trash?limit=1000'))).items,
    found: async (query) => (await body(api.get('/v1/search').query(query))).items.map(({ name }) => name),

    send: (folder, name, fields = {}) =>
      api
        .post('/v1/documents')
        .attach('file', Buffer.from('sent'), name)
        .field({ folder: folder.id, ...fields }),
    lookUp: (path) => api.get('/v1/paths').query({ path }),
    move: (item, to) => api.patch(at(item)).send(to),
    copy: (item, to) => api.post(`${at(item)}/copies`).send(to),
    grant: (item, subject, level) => api.put(`${at(item)}/grants/${subject.id}`).send({ level }),
    revoke: (item, subject) => api.delete(`${at(item)}/grants/${subject.id}`),
    hold: (item) => api.put(`${at(item)}/hold`),
    release: (item) => api.delete(`${at(item)}/hold`),
    retain: (item, until) => api.put(`${at(item)}/retention`).send({ retainUntil: until.toISOString() }),
    trash: (item) => api.delete(at(item)),
    restore: (item, to = {}) => api.post(`/v1/trash/${item.id}/restore`).send(to),
    purge: (item) => api.delete(`/v1/trash/${item.id}`),
    erase: (document) => api.delete(`/v1/documents/${document.id}`),
    addMember: async (fields, role = 'team_member') => withTree(await api.addUser(role, fields)),
  };
  return tree;
}
