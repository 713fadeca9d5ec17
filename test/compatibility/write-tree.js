import { text } from 'node:stream/consumers';

const TEN_YEARS = 10 * 365 * 86_400;
const LOCK =
  '<lockinfo xmlns="DAV:"><lockscope><exclusive/></lockscope><locktype><write/></locktype><owner>Word</owner></lockinfo>';
const COLOUR =
  '<propertyupdate xmlns="DAV:"><set><prop><colour xmlns="urn:x">red</colour></prop></set></propertyupdate>';

/** The part of a fixture that lies in folders. Resolves with what a test must find again. */
export async function writeTree(admin) {
  const { url, token } = admin.transport.connection;
  const onDrive = async (method, path, body) => {
    const answer = await fetch(`${url}/dav${path}`, { method, body, headers: { Authorization: `Bearer ${token}` } });
    if (!answer.ok) throw new Error(`${method} gave ${answer.status}.`);
  };
  const folder = await admin.createFolder('/Cases/Müller');
  const add = (name, content) => admin.upload({ name, content }, { folder: folder.id, metadata: { client: 'Acme' } });
  const fileOf = ({ fileId }) => ({ kind: 'file', id: fileId });

  await add('Contract.txt', 'first');
  const contract = await add('Contract.txt', 'second');
  const trashed = await add('Old.txt', 'in the trash');
  await admin.moveToTrash(fileOf(trashed));
  await admin.grant(folder, 'Legal', 'read');
  await admin.setItemHold(folder, true);
  await onDrive('PROPPATCH', `${folder.path}/Contract.txt`, COLOUR);
  await onDrive('PUT', `${folder.path}/.DS_Store`, 'scratch');
  await onDrive('LOCK', `${folder.path}/Contract.txt`, LOCK);

  const drop = await admin.createDropLink(folder.id, { expiresInSeconds: TEN_YEARS });
  const form = new FormData();
  form.append('file', new Blob(['delivered']), 'Evidence.txt');
  const [{ id: deliveredId, deliveryReceipt }] = (await (await fetch(drop.url, { method: 'POST', body: form })).json())
    .documents;
  return {
    documents: 5,
    folder: { kind: 'folder', id: folder.id, path: folder.path },
    contract: fileOf(contract),
    trashed: fileOf(trashed),
    dropLink: new URL(drop.url).pathname,
    deliveryReceipt,
    proof: await text(admin.proof(deliveredId)),
  };
}
