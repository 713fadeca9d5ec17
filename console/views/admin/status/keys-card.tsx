import { RefreshCw } from 'lucide-preact';
import { useEffect } from 'preact/hooks';
import { api, type ResultOf, type Status } from '../../../api/index.js';
import { useLoad } from '../../../hooks/use-load.js';
import { can } from '../../../state/session.js';
import { count, formatDate, formatTime } from '../../../text/format.js';
import { attempt, Badge, Button, Card, Facts, FormDialog, Loaded, Notice, openDialog } from '../../../ui/index.js';

type KeyStatus = ResultOf<'getKeyStatus'>;
type Rotation = NonNullable<KeyStatus['rotation']>;

const LOOK_AGAIN_MS = 3000;

/** `keys` is missing for a role that manages keys but does not read the log. */
export function KeysCard({ keys }: { keys?: Status['keys'] }) {
  const state =
    keys && (keys.available ? <Badge tone="good">Answering</Badge> : <Badge tone="danger">Not answering</Badge>);
  if (can('keys:manage')) {
    return (
      <Card title="Keys">
        {keys && <Facts facts={{ State: state }} />}
        <KeyDetails />
      </Card>
    );
  }
  return (
    <Card title="Keys">
      <Facts
        facts={{
          State: state,
          'Master key': <code>{keys?.masterKeyId}</code>,
          'Signing key': <code>{keys?.signingKeyId}</code>,
        }}
      />
    </Card>
  );
}

const isUnderWay = (rotation: Rotation | null | undefined) =>
  Boolean(rotation && !rotation.finishedAt && !rotation.cancelledAt);

function KeyDetails() {
  const load = useLoad(() => api.keyStatus());

  useEffect(() => {
    if (!isUnderWay(load.data?.rotation)) return;
    const timer = setTimeout(load.reload, LOOK_AGAIN_MS);
    return () => clearTimeout(timer);
  }, [load.data]);

  function rotate() {
    openDialog(
      <FormDialog
        title="Move everything to the active key?"
        submit="Start"
        onSubmit={() => api.rotateKeys().then(load.reload)}
      >
        <p>
          Each data key that an older master key wraps is wrapped again by the active one. The vault stays open
          meanwhile, and no document is encrypted again.
        </p>
      </FormDialog>,
    );
  }

  return (
    <Loaded from={load}>
      {({ masterKeys, signingKeys, maxAgeDays, rotation }) => (
        <>
          <Facts
            facts={{
              'Master keys': masterKeys.map((key) => <MasterKey key={key.id} masterKey={key} />),
              'Signing keys': signingKeys.map(({ kid, active, revoked, receipts }) => (
                <p key={kid}>
                  <code>{kid}</code> {active && <Badge tone="good">Active</Badge>}
                  {revoked && <Badge>Revoked</Badge>}
                  <span class="hint">Signed {count(receipts, 'receipt')}</span>
                </p>
              )),
              Rotation: rotation && <RotationState rotation={rotation} />,
            }}
          />
          {masterKeys.some(({ active, overdue }) => active && overdue) && (
            <Notice tone="warning">
              The active master key is older than {count(maxAgeDays, 'day')}. Ask the operator for a new one.
            </Notice>
          )}
          {isUnderWay(rotation) ? (
            <div class="row">
              <Button small onClick={() => attempt(() => api.cancelRotation().then(load.reload))}>
                Stop the rotation
              </Button>
            </div>
          ) : (
            masterKeys.some(needsRotation) && (
              <div class="row">
                <Button small icon={RefreshCw} onClick={rotate}>
                  Rotate
                </Button>
              </div>
            )
          )}
        </>
      )}
    </Loaded>
  );
}

/** An older key, or an older version of the active one, still wraps something. */
function needsRotation({ active, removable, versions, newestVersion }: KeyStatus['masterKeys'][number]): boolean {
  if (!active) return !removable;
  return newestVersion !== null && Boolean(versions?.some(({ version }) => version < newestVersion));
}

function MasterKey({ masterKey }: { masterKey: KeyStatus['masterKeys'][number] }) {
  const { id, active, configured, removable, dataKeys, inUseSince } = masterKey;
  return (
    <p>
      <code>{id}</code> {active && <Badge tone="good">Active</Badge>}
      {!configured && <Badge tone="danger">Not configured</Badge>}
      {removable && <Badge>Only backups need it</Badge>}
      <span class="hint">
        Wraps {count(dataKeys, 'data key')}
        {inUseSince && !removable && `, in use since ${formatDate(inUseSince)}`}
      </span>
    </p>
  );
}

function RotationState({ rotation }: { rotation: Rotation }) {
  const { total, rewrapped, failed, finishedAt, cancelledAt } = rotation;
  const ending = cancelledAt
    ? `Stopped ${formatTime(cancelledAt)}`
    : finishedAt && `Finished ${formatTime(finishedAt)}`;
  return (
    <>
      {ending ?? <progress aria-label="Rotation" max={total} value={rewrapped} />}{' '}
      {failed > 0 && <Badge tone="danger">{failed.toLocaleString()} failed</Badge>}
      <span class="hint">
        {rewrapped.toLocaleString()} of {count(total, 'data key')} wrapped again
      </span>
    </>
  );
}
