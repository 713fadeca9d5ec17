import { Download, EyeOff } from 'lucide-preact';
import { attempt, Button, Empty } from '../../../ui/index.js';
import { download } from '../actions/download.js';
import type { Entry } from '../entry.js';

export function Unshown({ entry, title }: { entry: Entry; title: string }) {
  const button = (
    <Button variant="primary" icon={Download} onClick={() => attempt(() => download([entry]))}>
      Download the file
    </Button>
  );
  return (
    <Empty icon={EyeOff} title={title} action={button}>
      Download it to open it in another program.
    </Empty>
  );
}
