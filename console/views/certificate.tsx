import { all, api, type Erased } from '../api/index.js';
import { me } from '../state/session.js';
import { Field, FormDialog, openDialog } from '../ui/index.js';

/** The most that the vault takes in one request. */
const MAX_IDS = 200;

/** It comes through the page, since a browser would give no reason if the vault had no such erasure. */
export async function saveCertificate(erased: Erased): Promise<void> {
  const pieces = (await all(api.erasureCertificate(erased))) as BlobPart[];
  const href = URL.createObjectURL(new Blob(pieces, { type: 'application/x-ndjson' }));
  Object.assign(document.createElement('a'), { href, download: 'certificate-of-erasure.jsonl' }).click();
  URL.revokeObjectURL(href);
}

/** For the message that says that something was erased. */
export function offerCertificate(erased: Erased) {
  const isTooMany = Object.values(erased).flat().length > MAX_IDS;
  return {
    label: 'Save the certificate',
    run: async () => (isTooMany ? askForCertificate() : saveCertificate(erased)),
  };
}

export function askForCertificate(): void {
  openDialog(
    <FormDialog
      title="Certificate of erasure"
      submit="Save"
      onSubmit={(values) => saveCertificate({ erasedBy: me().id, from: values.text('from') })}
    >
      <p>A signed list of all that you have erased, which anyone can check. It holds no names of files.</p>
      <Field
        label="From this day on (UTC)"
        name="from"
        type="date"
        required
        defaultValue={new Date().toJSON().slice(0, 10)}
      />
    </FormDialog>,
  );
}
