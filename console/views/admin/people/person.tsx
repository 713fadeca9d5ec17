import { ArrowRightLeft, FileCheck, KeyRound, Pencil, ScrollText, Trash2, UserCheck, UserX } from 'lucide-preact';
import { api, type User } from '../../../api/index.js';
import { useLoad } from '../../../hooks/use-load.js';
import { navigate, type ViewProps } from '../../../state/router.js';
import { can, me } from '../../../state/session.js';
import { formatDate } from '../../../text/format.js';
import { Button, Card, Empty, Facts, Loaded, Menu, Notice, openDialog, Page, toast } from '../../../ui/index.js';
import { saveCertificate } from '../../certificate.js';
import { type Directory, loadDirectory, nameOf, quotaOf, usedBy } from '../directory.js';
import { QuotaMeter } from '../quota.js';
import { AccountState, BackToPeople, Names, signsInWith } from './cells.js';
import { HandoverDialog, mayHandOver } from './handover.js';
import { AccessCard, ApiKeysCard, HoldingsCard } from './person-cards.js';
import { DeleteDialog, EditPersonDialog, ResetDialog } from './person-dialogs.js';

export function Person({ params }: ViewProps) {
  const load = useLoad(loadDirectory);
  const directory = load.data;
  const person = directory?.people.find(({ id }) => id === params.id);
  if (directory && person) return <Found person={person} directory={directory} reload={load.reload} />;

  return (
    <Page title="Person" above={<BackToPeople />}>
      <Loaded from={load}>
        {() => (
          <Empty icon={UserX} title="There is no such account">
            It may have been deleted. If it still owns documents, the list of people shows it.
          </Empty>
        )}
      </Loaded>
    </Page>
  );
}

function Found({ person, directory, reload }: { person: User; directory: Directory; reload(): void }) {
  const { id, disabled } = person;
  // One's own password is changed under Account, and nobody should lock themselves out by a slip.
  const isOther = id !== me().id;
  const edit = () => openDialog(<EditPersonDialog person={person} directory={directory} onSaved={reload} />);
  const reset = () => openDialog(<ResetDialog person={person} onSaved={reload} />);
  const remove = () => openDialog(<DeleteDialog person={person} ownsDocuments={directory.usage.has(id)} />);
  const handOver = () => openDialog(<HandoverDialog leaver={person} directory={directory} onDone={reload} />);

  async function toggle() {
    await api.updateUser(id, { disabled: !disabled });
    toast(disabled ? 'The account works again.' : 'The account is disabled, and its sessions have ended.');
    reload();
  }

  const actions = (
    <>
      <Button icon={Pencil} onClick={edit}>
        Edit
      </Button>
      {mayHandOver() && (
        <Button icon={ArrowRightLeft} onClick={handOver}>
          Hand over
        </Button>
      )}
      <Menu
        label="More actions"
        choices={[
          can('audit:read') && { label: 'Show in the log', icon: ScrollText, run: () => navigate(`/log?userId=${id}`) },
          can('audit:read') && {
            label: 'Certificate of their erased uploads',
            icon: FileCheck,
            run: () => saveCertificate({ uploadedBy: id }),
          },
          isOther && !person.issuer && { label: 'Reset the password', icon: KeyRound, run: reset },
          isOther && { label: disabled ? 'Enable' : 'Disable', icon: disabled ? UserCheck : UserX, run: toggle },
          isOther && { label: 'Delete', icon: Trash2, danger: true, run: remove },
        ]}
      />
    </>
  );

  return (
    <Page title={nameOf(person)} tabTitle="Person" above={<BackToPeople />} actions={actions}>
      {!person.intact && (
        <Notice tone="danger">
          This account was changed outside the vault, so it can do nothing. Ask the operator to run{' '}
          <code>cryptguard repair</code>.
        </Notice>
      )}
      <div class="columns admin-cards">
        <Card title="Account">
          <Facts
            facts={{
              State: <AccountState person={person} />,
              Email: person.email,
              Role: person.role,
              Departments: <Names of={person.departments} />,
              'Signs in with': signsInWith(person),
              Stored: <QuotaMeter used={usedBy(directory, person)} quota={quotaOf(directory, person)} />,
              Added: formatDate(person.createdAt),
            }}
          />
        </Card>
        {mayHandOver() && <HoldingsCard person={person} />}
        {can('documents:read') && can('documents:read_all') && <AccessCard person={person} />}
        <ApiKeysCard person={person} />
      </div>
    </Page>
  );
}
