import { signal } from '@preact/signals';
import { Inbox } from 'lucide-preact';
import { useEffect } from 'preact/hooks';
import { all, api, type DropLink } from '../../../api/index.js';
import { useList } from '../../../hooks/use-list.js';
import { can, me } from '../../../state/session.js';
import { recall, remember } from '../../../state/stored.js';
import { count } from '../../../text/format.js';
import { Button, type Column, Empty, Loaded, Notice, Page, Table } from '../../../ui/index.js';
import { folderAddress, loadHome } from '../addresses.js';
import { placeName } from '../breadcrumbs.js';
import { changed, useLive } from '../changes.js';
import { arrivalsOf, limitsOf, RevokeButton } from '../panel/drop-links.js';
import { validity } from '../panel/link-parts.js';

function FolderLink({ link: { folderId, path } }: { link: DropLink }) {
  return <a href={`#${folderAddress({ id: folderId, path })}`}>{placeName(path)}</a>;
}

const COLUMNS: Column<DropLink>[] = [
  { title: 'Folder', cell: (link) => <FolderLink link={link} /> },
  { title: 'Arrived', cell: arrivalsOf },
  { title: 'Works', cell: validity },
  { title: 'Limits', cell: limitsOf },
  { title: 'Actions', kind: 'actions', cell: (link) => <RevokeButton link={link} /> },
];

async function* ownLinks(): AsyncGenerator<DropLink> {
  await loadHome();
  yield* api.dropLinks();
}

export function OwnDropLinks() {
  const empty = (
    <Empty icon={Inbox} title="You have no drop links">
      To make one, open the details of a folder, and then its Links.
    </Empty>
  );
  return (
    <Page title="Drop links" description="Through these, people without an account send files into your folders.">
      <Loaded from={useLive(useList(ownLinks))} empty={empty}>
        {(links) => <Table label="Drop links" columns={COLUMNS} rows={links} keyOf={({ id }) => id} />}
      </Loaded>
    </Page>
  );
}

const SEEN = 'files seen by drop link';
/** Each look is an entry in the log, so the console looks only when someone comes to it, and not too often. */
const LOOK_EVERY_MS = 60_000;
const known = signal({ userId: '', at: 0, links: [] as DropLink[] });

async function look(): Promise<void> {
  const { userId, at, links: before } = known.value;
  if (userId === me().id && Date.now() - at < LOOK_EVERY_MS) return;
  known.value = { userId: me().id, at: Date.now(), links: userId === me().id ? before : [] };
  const links = await all(api.dropLinks());
  known.value = { ...known.value, links };
  const filesIn = (some: DropLink[]) => some.reduce((sum, { files }) => sum + files, 0);
  if (at > 0 && filesIn(links) > filesIn(before)) changed();
}

/** Says that files have arrived through one's drop links, until that is dismissed. */
export function Arrivals() {
  useEffect(() => {
    if (!can('links:create')) return;
    // A look that fails is made up for by the next, and the page of drop links shows the reason.
    const lookQuietly = () => look().catch(() => {});
    lookQuietly();
    addEventListener('focus', lookQuietly);
    return () => removeEventListener('focus', lookQuietly);
  }, []);

  const { userId, links } = known.value;
  const seen = recall<Record<string, number>>(SEEN) ?? {};
  const unseenOf = ({ id, files }: DropLink) => files - (seen[id] ?? 0);
  const fresh = userId === me().id ? links.filter((link) => unseenOf(link) > 0) : [];
  if (fresh.length === 0) return null;

  function dismiss() {
    remember(SEEN, Object.fromEntries(links.map(({ id, files }) => [id, files])));
    known.value = { ...known.value, links: [] };
  }

  return (
    <Notice tone="good">
      <div class="row">
        <div class="grow">
          {fresh.map((link) => (
            <p key={link.id}>
              {count(unseenOf(link), 'file')} arrived by drop link in <FolderLink link={link} />.
            </p>
          ))}
        </div>
        <Button small onClick={dismiss}>
          Mark as seen
        </Button>
      </div>
    </Notice>
  );
}
