import { LOCK_BODY } from '../support/drive.js';
import { ADMIN } from '../support/environment.js';
import { isWhole, Office, TUS } from './office.js';

/** An office that also does all the small things which leave a row or a timer behind. */
export class EverydayOffice extends Office {
  repertoire = [...this.repertoire, 'browse', 'share', 'lock', 'abandon', 'archive', 'visit'];

  async browse() {
    await this.ask('GET', `/v1/folders/${this.folders.Left.id}/children?limit=50`);
    await this.ask('GET', `/v1/search?q=${this.names}&folder=${this.folders.Inbox.id}`);
    await this.ask('PROPFIND', '/dav/Office/', { headers: { Depth: '1' } });
  }

  /** A link that is used once and then left to expire. */
  async share() {
    const id = this.pick([...this.promised]);
    if (!id) return;
    const { url } = await this.json('POST', `/v1/documents/${id}/links`, { expiresInSeconds: 60 });
    const { bytes } = await this.ask('GET', new URL(url).pathname);
    if (!isWhole(bytes)) throw new Error('A link gave the wrong bytes.');
  }

  /** As Word opens a file: a lock and an owner file. Half of the locks are left to expire. */
  async lock() {
    const name = `${this.names++}.docx`;
    const [file, ownerFile] = [`/Office/Inbox/${name}`, `/Office/Inbox/~$${name}`];
    this.promised.add(await this.put(file));
    const { headers } = await this.ask('LOCK', `/dav${file}`, { headers: { Timeout: 'Second-60' }, body: LOCK_BODY() });
    await this.put(ownerFile);
    await this.ask('DELETE', `/dav${ownerFile}`);
    if (this.random() < 0.5) return;
    await this.ask('UNLOCK', `/dav${file}`, { headers: { 'Lock-Token': headers.get('lock-token') } });
  }

  async abandon() {
    const { path, content } = await this.beginUpload();
    const headers = { ...TUS, 'Upload-Offset': 0, 'Content-Type': 'application/offset+octet-stream' };
    await this.ask('PATCH', path, { headers, body: content.subarray(0, content.length / 2) });
  }

  /** The folder is then left in the trash, for the clock to erase. */
  async archive() {
    const folder = await this.json('POST', '/v1/folders', { path: `/Office/Bin/${this.names++}` });
    await this.put(`${folder.path}/a`);
    await this.ask('GET', `/v1/folders/${folder.id}/archive`);
    await this.ask('DELETE', `/v1/folders/${folder.id}`);
  }

  /** A session, as the console begins and ends one. Hashing a password is slow, so it is rare. */
  async visit() {
    if (this.random() > 0.2) return;
    const { token } = await this.json('POST', '/v1/sessions', ADMIN);
    await this.ask('DELETE', '/v1/sessions/current', { headers: { Authorization: `Bearer ${token}` } });
  }
}
