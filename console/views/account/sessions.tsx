import { all, api, type ItemOf } from '../../api/index.js';
import { type Load, useLoad } from '../../hooks/use-load.js';
import { count, formatTime } from '../../text/format.js';
import { attempt, Badge, Button, Card, type Column, Loaded, Table, toast } from '../../ui/index.js';

type Session = ItemOf<'listSessions'>;

/** Newest first. */
export function useSessions(): Load<Session[]> {
  return useLoad(async () => (await all(api.sessions())).reverse());
}

export function Sessions({ sessions }: { sessions: Load<Session[]> }) {
  async function end({ id }: Session) {
    await api.endSession(id).finally(sessions.reload);
    toast('The session has ended.');
  }

  async function endOthers() {
    const ended = await api.endOtherSessions().finally(sessions.reload);
    toast(ended === 0 ? 'You have no other sessions.' : `${count(ended, 'session has', 'sessions have')} ended.`);
  }

  const columns: Column<Session>[] = [
    { title: 'Signed in', cell: ({ createdAt }) => formatTime(createdAt) },
    { title: 'Expires', cell: ({ expiresAt }) => formatTime(expiresAt) },
    {
      title: 'Actions',
      kind: 'actions',
      cell: (session) =>
        session.current ? (
          <Badge tone="good">This browser</Badge>
        ) : (
          <Button
            small
            aria-label={`End the session of ${formatTime(session.createdAt)}`}
            onClick={() => attempt(() => end(session))}
          >
            End
          </Button>
        ),
    },
  ];

  return (
    <Card
      title="Sessions"
      description="Where you are signed in, in a browser or on the command line. End any that you do not recognise."
      actions={<Button onClick={() => attempt(endOthers)}>End all others</Button>}
    >
      <Loaded from={sessions}>
        {(rows) => <Table label="Sessions" columns={columns} rows={rows} keyOf={({ id }) => id} />}
      </Loaded>
    </Card>
  );
}
