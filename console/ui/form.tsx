import type { ComponentChildren } from 'preact';
import { useState } from 'preact/hooks';
import { explain } from '../text/errors.js';
import { Button } from './button.js';
import { Notice } from './notice.js';

/** The fields of a form, by their `name`. */
export interface Values {
  text(name: string): string;
  /** Undefined for an empty field. */
  number(name: string): number | undefined;
  checked(name: string): boolean;
  data: FormData;
}

export interface FormProps {
  /** The label of the button that sends it. */
  submit: string;
  danger?: boolean;
  /** What this throws is shown in the form, and what was typed stays. */
  onSubmit(values: Values): Promise<unknown> | unknown;
  onCancel?(): void;
  children?: ComponentChildren;
}

export function Form({ submit, danger, onSubmit, onCancel, children }: FormProps) {
  const [busy, setBusy] = useState(false);
  const [error, setError] = useState<unknown>();

  async function send(event: SubmitEvent) {
    event.preventDefault();
    if (busy) return;
    setBusy(true);
    setError(undefined);
    try {
      await onSubmit(valuesOf(new FormData(event.currentTarget as HTMLFormElement)));
    } catch (failure) {
      setError(failure);
    }
    setBusy(false);
  }

  return (
    <form class="form" method="post" onSubmit={send}>
      {children}
      {error !== undefined && <Notice tone="danger">{explain(error)}</Notice>}
      <div class="form-buttons">
        {onCancel && <Button onClick={onCancel}>Cancel</Button>}
        <Button type="submit" variant={danger ? 'danger' : 'primary'} busy={busy}>
          {submit}
        </Button>
      </div>
    </form>
  );
}

function valuesOf(data: FormData): Values {
  const text = (name: string) => String(data.get(name) ?? '');
  const number = (name: string) => (text(name) === '' ? undefined : Number(text(name)));
  return { text, number, checked: (name) => data.has(name), data };
}
