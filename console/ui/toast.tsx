import { signal } from '@preact/signals';
import { X } from 'lucide-preact';
import { explain } from '../text/errors.js';
import { Button, IconButton } from './button.js';

interface Toast {
  text: string;
  isFailure?: boolean;
  action?: { label: string; run(): Promise<unknown> } | undefined;
}

const SHOWN_MS = 8000;
const shown = signal<Toast | undefined>(undefined);

function dismiss() {
  shown.value = undefined;
}

/** Says that something was done. It takes the place of the last such message. */
export function toast(text: string, action?: Toast['action']): void {
  const own = { text, action };
  shown.value = own;
  setTimeout(() => shown.value === own && dismiss(), SHOWN_MS);
}

/** For an action outside a form. A failure stays on the screen until it is dismissed. */
export async function attempt(action: () => Promise<unknown>): Promise<void> {
  try {
    await action();
  } catch (error) {
    shown.value = { text: explain(error), isFailure: true };
  }
}

export function Toasts() {
  const { text, action, isFailure } = shown.value ?? {};
  const act = () => {
    dismiss();
    if (action) attempt(action.run);
  };
  return (
    <div class="toasts" role="status">
      {text && (
        <div class={isFailure ? 'toast failure' : 'toast'}>
          <p>{text}</p>
          {action && (
            <Button small onClick={act}>
              {action.label}
            </Button>
          )}
          <IconButton icon={X} label="Dismiss" onClick={dismiss} />
        </div>
      )}
    </div>
  );
}
