import { useState } from 'preact/hooks';
import { Button, type Column, Table } from '../../ui/index.js';

const STEP = 100;

/** For rows that are all in memory, but too many to draw at once. */
export function LongTable<Row>(props: { label: string; columns: Column<Row>[]; rows: Row[]; keyOf(row: Row): string }) {
  const [shown, setShown] = useState(STEP);
  return (
    <>
      <Table {...props} rows={props.rows.slice(0, shown)} />
      {props.rows.length > shown && (
        <div class="show-more">
          <Button onClick={() => setShown(shown + STEP)}>Show more</Button>
        </div>
      )}
    </>
  );
}
