import { FileCheck } from 'lucide-preact';
import { addressOf, type Document, path } from '../../../api/index.js';
import { formatBytes, formatTime } from '../../../text/format.js';
import { Button, Facts } from '../../../ui/index.js';
import { save } from '../actions/download.js';
import { parentAddress } from '../addresses.js';
import { placeName } from '../breadcrumbs.js';
import { folderPathOf, isFixed, LEVEL_NAMES } from '../entry.js';
import { kindOf } from '../kinds.js';
import { useNames } from '../people.js';
import { Locks } from './locks.js';
import { Metadata } from './metadata.js';
import type { Subject } from './panel.js';
import { Protection } from './protection.js';

export function saveProof({ id }: Pick<Document, 'id'>): void {
  save(addressOf(path`/v1/documents/${id}/proof`));
}

export function Details({ entry, document }: Subject) {
  const nameOf = useNames([entry.uploaderId]);
  const folderPath = folderPathOf(entry);
  const facts = {
    Kind: kindOf(entry).name,
    Size: document && formatBytes(document.size),
    Folder: folderPath && entry.parentId ? <a href={`#${parentAddress(entry)}`}>{placeName(folderPath)}</a> : undefined,
    Version: document?.version,
    Modified: entry.kind === 'file' && formatTime(entry.modifiedAt as string),
    Made: entry.kind === 'folder' && !isFixed(entry) && formatTime(entry.createdAt as string),
    Uploaded: document && formatTime(document.createdAt),
    'Uploaded by': document && nameOf(document.ownerId),
    'Your access': entry.level && LEVEL_NAMES[entry.level],
  };

  return (
    <>
      <Facts facts={facts} />
      <Locks entry={entry} />
      {document && <Metadata entry={entry} document={document} />}
      {!isFixed(entry) && <Protection entry={entry} document={document} />}
      {document && (
        <section class="panel-part">
          <h3>Proof</h3>
          <p class="muted">
            The signed receipt, with proof that the upload is in the log. It holds no content. Anyone can check it in{' '}
            <a href={addressOf('/verifier.html')} target="_blank" rel="noreferrer">
              the verifier
            </a>
            .
          </p>
          <div>
            <Button small icon={FileCheck} onClick={() => saveProof(document)}>
              Download the proof
            </Button>
          </div>
        </section>
      )}
    </>
  );
}
