import { Download, Eye, FileCheck, RotateCcw, Trash2 } from 'lucide-preact';
import { api, type Version } from '../../../api/index.js';
import { useList } from '../../../hooks/use-list.js';
import { can, me } from '../../../state/session.js';
import { formatBytes, formatTime } from '../../../text/format.js';
import { Badge, type Choice, Loaded, Menu } from '../../../ui/index.js';
import { openEntry } from '../actions/choices.js';
import { download } from '../actions/download.js';
import { confirmErasure } from '../actions/remove.js';
import { change, useLive } from '../changes.js';
import { type Entry, entryOf, mayWrite } from '../entry.js';
import { kindOf } from '../kinds.js';
import { useNames } from '../people.js';
import { saveProof } from './details.js';

export function Versions({ file }: { file: Entry }) {
  const versions = useLive(useList(() => api.versions(file.id)));
  const nameOf = useNames(versions.data?.map(({ ownerId }) => ownerId) ?? []);
  return (
    <>
      <p class="muted">To add a version, upload a file of the same name to this folder.</p>
      <Loaded from={versions}>
        {(all) => (
          <ul class="lines ruled">
            {all.map((version) => (
              <li key={version.id}>
                <div class="grow">
                  <p class="strong">
                    Version {version.version} {version.current && <Badge tone="good">Current</Badge>}
                  </p>
                  <p class="hint">
                    {formatTime(version.createdAt)} · {formatBytes(version.size)} · {nameOf(version.ownerId)}
                  </p>
                </div>
                <Menu label={`Actions for version ${version.version}`} choices={choicesOf(version, file)} />
              </li>
            ))}
          </ul>
        )}
      </Loaded>
    </>
  );
}

function choicesOf(version: Version, file: Entry): (Choice | false)[] {
  const entry = entryOf(version);
  const isEditable = !version.current && mayWrite(file);
  const mayErase = can('documents:delete') && (file.level === 'manage' || version.ownerId === me().id);
  const makeCurrent = () => change(api.setCurrentVersion(file.id, version.id));
  const erase = () => confirmErasure([{ ...entry, name: `${version.name}, version ${version.version}` }]);
  return [
    kindOf(entry).viewer !== undefined && { label: 'Preview', icon: Eye, run: () => openEntry(entry) },
    { label: 'Download', icon: Download, run: () => download([entry]) },
    { label: 'Download the proof', icon: FileCheck, run: () => saveProof(version) },
    isEditable && can('documents:upload') && { label: 'Make it current', icon: RotateCcw, run: makeCurrent },
    isEditable && mayErase && { label: 'Erase', icon: Trash2, danger: true, run: erase },
  ];
}
