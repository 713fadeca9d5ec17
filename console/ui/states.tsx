import { CircleAlert, LoaderCircle, type LucideIcon } from 'lucide-preact';
import type { ComponentChildren } from 'preact';
import type { List } from '../hooks/use-list.js';
import type { Load } from '../hooks/use-load.js';
import { explain } from '../text/errors.js';
import { Button } from './button.js';

export function Loading() {
  return (
    <div class="state loading" role="status">
      <LoaderCircle class="spin" />
      Loading…
    </div>
  );
}

interface EmptyProps {
  icon: LucideIcon;
  title: string;
  /** What to do next. */
  children?: ComponentChildren;
  action?: ComponentChildren;
}

export function Empty({ icon: Icon, title, children, action }: EmptyProps) {
  return (
    <div class="state">
      <span class="state-icon">
        <Icon />
      </span>
      <p class="state-title">{title}</p>
      {children && <p>{children}</p>}
      {action && <div class="row">{action}</div>}
    </div>
  );
}

export function Failure({ error, retry }: { error: unknown; retry(): void }) {
  return (
    <div role="alert">
      <Empty icon={CircleAlert} title="This could not be loaded" action={<Button onClick={retry}>Try again</Button>}>
        {explain(error)}
      </Empty>
    </div>
  );
}

interface LoadedProps<Data> {
  /** From `useLoad` or `useList`. */
  from: Load<Data> | (Load<Data> & Pick<List<unknown>, 'hasMore' | 'isLoading' | 'more'>);
  /** Shown in place of an empty list. */
  empty?: ComponentChildren;
  children(data: Data): ComponentChildren;
}

/** The loading, failed and empty states of a view, and "Show more" under a list that goes on. */
export function Loaded<Data>({ from, empty, children }: LoadedProps<Data>) {
  if (from.error !== undefined) return <Failure error={from.error} retry={from.reload} />;
  if (from.data === undefined) return <Loading />;
  if (empty && Array.isArray(from.data) && from.data.length === 0) return <>{empty}</>;
  return (
    <>
      {children(from.data)}
      {'more' in from && from.hasMore && (
        <div class="show-more">
          <Button busy={from.isLoading} onClick={from.more}>
            Show more
          </Button>
        </div>
      )}
    </>
  );
}
