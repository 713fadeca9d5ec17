import { setTimeout as sleep } from 'node:timers/promises';
import { contentOf } from './traffic.js';

const SIZES = [100, 70_000, 70_000, 1_500_000];
export const TUS = { 'Tus-Resumable': '1.0.0' };
const HEAD_BYTES = 32;

/** Content that begins by saying what the rest must be, so that any version that turns up can be judged. */
function contentFor(recipe) {
  return Buffer.concat([Buffer.from(recipe.padEnd(HEAD_BYTES)), contentOf({ name: recipe })]);
}

export function isWhole(bytes) {
  return bytes.length >= HEAD_BYTES && bytes.equals(contentFor(bytes.toString('latin1', 0, HEAD_BYTES).trim()));
}

class Refusal extends Error {}

/** Work in the tree through every door of several nodes, and a record of all that they have promised. */
export class Office {
  /** The ids of acknowledged documents that must stay. */
  promised = new Set();
  /** Those whose erasure was acknowledged. */
  erased = new Set();
  /** Those that are in the trash under a hold. */
  heldInTrash = new Set();
  /** Resumable uploads, with the offset that was acknowledged. Those that a fault has cut are taken up again. */
  unfinished = [];
  /** The ids of requests that got plaintext. */
  reads = new Set();
  /** Answers that no fault excuses. */
  wrong = [];
  counts = { done: 0, unavailable: 0, broken: 0 };
  steps = {};
  names = 0;
  repertoire = ['resume', 'resume', 'save', 'save', 'deliver', 'move', 'move', 'discard', 'read', 'read'];

  /** `urls` gives the nodes' addresses as they now are. It needs a `token` before it can work. */
  constructor(random, urls) {
    Object.assign(this, { random, urls });
  }

  async furnish() {
    const folder = (path) => this.json('POST', '/v1/folders', { path });
    this.folders = {};
    for (const name of ['Held', 'Left', 'Right', 'Inbox', 'Bin']) this.folders[name] = await folder(`/Office/${name}`);
    this.folders.Office = await this.json('GET', '/v1/paths?path=/Office');
    await this.ask('PUT', `/v1/folders/${this.folders.Held.id}/hold`);
    const { id } = await this.json('POST', '/v1/departments', { name: 'Legal' });
    await this.json('PUT', `/v1/folders/${this.folders.Left.id}/grants/${id}`, { level: 'read' });
    await this.openDropLink();
  }

  async openDropLink() {
    const terms = { expiresInSeconds: 86_400, maxFiles: 100_000, maxBytes: 2 ** 40 };
    const { url } = await this.json('POST', `/v1/folders/${this.folders.Inbox.id}/drop-links`, terms);
    this.dropPath = new URL(url).pathname;
  }

  /** Resolves with a function that stops it. Each worker rests for `pauseMs` between steps. */
  start({ workers = 5, pauseMs = 0 } = {}) {
    let running = true;
    const work = async () => {
      for (; running; await sleep(pauseMs)) {
        const step = this.pick(this.repertoire);
        try {
          await this[step]();
          this.counts.done += 1;
          this.steps[step] = (this.steps[step] ?? 0) + 1;
        } catch (error) {
          await this.judge(step, error);
        }
      }
    };
    const all = Promise.all(Array.from({ length: workers }, work));
    return () => {
      running = false;
      return all;
    };
  }

  async judge(step, error) {
    if (error instanceof Refusal && error.status === 503) this.counts.unavailable += 1;
    else if (error instanceof TypeError && error.cause) this.counts.broken += 1;
    else this.wrong.push(`${step}: ${error.message}`);
    await sleep(50);
  }

  pick(items) {
    return items[Math.floor(this.random() * items.length)];
  }

  newContent() {
    return contentFor(`${Math.floor(this.random() * 1_000_000)}+${this.pick(SIZES)}`);
  }

  /** Asks any of the nodes. `alsoFine` are statuses beside success that are no failure. */
  async ask(method, path, { headers, body, alsoFine = [] } = {}) {
    const all = { Authorization: `Bearer ${this.token}`, ...headers };
    const answer = await fetch(this.pick(this.urls()) + path, { method, headers: all, body });
    if (path.endsWith('/content') && answer.ok) this.reads.add(answer.headers.get('x-request-id'));
    const bytes = Buffer.from(await answer.arrayBuffer());
    const { status } = answer;
    if (answer.ok || alsoFine.includes(status)) return { status, headers: answer.headers, bytes };
    throw Object.assign(new Refusal(`${method} gave ${status} ${bytes}`), { status });
  }

  async json(method, path, value, alsoFine) {
    const sent = value && { headers: { 'Content-Type': 'application/json' }, body: JSON.stringify(value) };
    const { bytes } = await this.ask(method, path, { ...sent, alsoFine });
    return bytes.length > 0 ? JSON.parse(bytes) : undefined;
  }

  async put(path) {
    const { headers } = await this.ask('PUT', `/dav${path}`, { body: this.newContent() });
    return headers.get('cryptguard-document-id');
  }

  async resume(upload = this.unfinished.shift()) {
    upload ??= await this.beginUpload();
    try {
      await this.finishUpload(upload);
    } catch (error) {
      this.unfinished.push(upload);
      // A node that was killed in the middle of a request keeps the upload's lease for a moment.
      if (error.status !== 423) throw error;
    }
  }

  async beginUpload() {
    const content = this.newContent();
    const metadata = `filename ${btoa(`${this.names++ % 20}.bin`)},folder ${btoa(this.folders.Left.id)}`;
    const declared = { ...TUS, 'Upload-Length': content.length, 'Upload-Metadata': metadata };
    const { headers } = await this.ask('POST', '/v1/uploads', { headers: declared });
    return { path: new URL(headers.get('location')).pathname, content, offset: 0 };
  }

  async finishUpload(upload) {
    const { path, content } = upload;
    let { headers } = await this.ask('HEAD', path, { headers: TUS });
    while (!headers.has('cryptguard-document-id')) {
      const offset = Number(headers.get('upload-offset'));
      if (offset < upload.offset) throw new Error('Acknowledged bytes of an upload are lost.');
      upload.offset = offset;
      const sent = { ...TUS, 'Upload-Offset': offset, 'Content-Type': 'application/offset+octet-stream' };
      const body = content.subarray(offset, offset + 600_000);
      const answer = await this.ask('PATCH', path, { headers: sent, body, alsoFine: [409] });
      ({ headers } = answer.status === 409 ? await this.ask('HEAD', path, { headers: TUS }) : answer);
    }
    this.promised.add(headers.get('cryptguard-document-id'));
  }

  /** As Word does it, in a folder on hold. */
  async save() {
    const n = this.names++;
    const [file, draft, aside] = [`${n}.docx`, `~WRD${n}.tmp`, `~WRL${n}.tmp`].map((name) => `/Office/Held/${name}`);
    const move = (from, to) => this.ask('MOVE', `/dav${from}`, { headers: { Destination: `/dav${to}` } });
    this.promised.add(await this.put(file));
    const id = await this.put(draft);
    this.promised.add(id);
    await move(file, aside);
    await move(draft, file);
    await this.ask('DELETE', `/dav${aside}`);
    const saved = await this.json('GET', `/v1/paths?path=${file}`);
    if (saved.documentId !== id || saved.version !== 2) throw new Error('A save did not add one version.');
  }

  async deliver() {
    const body = new FormData();
    body.append('file', new Blob([this.newContent()]), `${this.names++}.bin`);
    const { bytes } = await this.ask('POST', this.dropPath, { body });
    this.promised.add(JSON.parse(bytes).documents[0].id);
  }

  /** The workers keep trying to put each of two folders into the other. */
  async move() {
    const { Left, Right, Office } = this.folders;
    const [folder, parent] = this.pick([
      [Left, Right],
      [Right, Left],
      [Left, Office],
      [Right, Office],
    ]);
    await this.json('PATCH', `/v1/folders/${folder.id}`, { parentId: parent.id }, [409]);
  }

  async discard() {
    const folder = await this.json('POST', '/v1/folders', { path: `/Office/Bin/${this.names++}` });
    const ids = [
      await this.put(`${folder.path}/a`),
      await this.put(`${folder.path}/a`),
      await this.put(`${folder.path}/b`),
    ];
    await this.ask('DELETE', `/v1/folders/${folder.id}`);
    // Another worker may be emptying the trash just now.
    if (this.random() < 0.2) {
      const { status } = await this.ask('PUT', `/v1/folders/${folder.id}/hold`, { alsoFine: [404] });
      if (status === 204) this.heldInTrash.add(folder.id);
      return;
    }
    const { status } = await this.ask('DELETE', `/v1/trash/${folder.id}`, { alsoFine: [404, 409] });
    for (const id of status === 204 ? ids : []) this.erased.add(id);
    if (this.random() < 0.2) await this.ask('DELETE', '/v1/trash');
  }

  async read(id = this.pick([...this.promised])) {
    if (!id) return;
    const { bytes } = await this.ask('GET', `/v1/documents/${id}/content`);
    if (!isWhole(bytes)) throw new Error('A document has the wrong bytes.');
  }
}
