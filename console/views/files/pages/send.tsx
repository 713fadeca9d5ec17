import { Upload } from 'lucide-preact';
import { useRef } from 'preact/hooks';
import { Button, Card, CopyField, Empty, Page } from '../../../ui/index.js';
import { shownName } from '../entry.js';
import { chooseUploads, DropZone } from '../uploads/intake.js';
import { type Job, jobs } from '../uploads/queue.js';

/** For a role that can upload but not read, such as a guest's. */
export function Send() {
  // A guest cannot fetch a receipt again, so these stay when the list of uploads is closed.
  const finished = useRef(new Set<Job>()).current;
  for (const job of jobs.value) if (job.stored) finished.add(job);
  const sent = [...finished];
  const choose = (
    <Button variant="primary" icon={Upload} onClick={() => chooseUploads('files')}>
      Choose files
    </Button>
  );
  return (
    <Page title="Send files">
      <Card>
        <Empty icon={Upload} title="Drag files here" action={choose}>
          Each is encrypted as it arrives. Your role can send files, but cannot open them afterwards.
        </Empty>
      </Card>
      {sent.length > 0 && (
        <Card
          title="Receipts"
          description="The vault's signed word that it took each file. Copy those that you want to keep."
        >
          {sent.map(({ key, file, stored }) => (
            <CopyField key={key} label={shownName(file as File)} value={stored?.receipt ?? ''} />
          ))}
        </Card>
      )}
      <DropZone label="Drop to send" />
    </Page>
  );
}
