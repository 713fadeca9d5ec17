import { signal } from '@preact/signals';
import { X } from 'lucide-preact';
import { type ComponentChildren, createContext } from 'preact';
import { useContext, useId, useLayoutEffect, useRef } from 'preact/hooks';
import { IconButton } from './button.js';
import { Form, type FormProps } from './form.js';

const opened = signal<{ id: number; content: ComponentChildren }[]>([]);
const Closer = createContext(() => {});
let lastId = 0;

/** Shows a `<Dialog>` or a `<FormDialog>` above the page, and above any other dialog. */
export function openDialog(content: ComponentChildren): void {
  lastId += 1;
  opened.value = [...opened.value, { id: lastId, content }];
}

export function closeDialogs(): void {
  opened.value = [];
}

/** Closes the dialog that the calling component is in. */
export function useClose(): () => void {
  return useContext(Closer);
}

export function Dialogs() {
  const close = (id: number) => {
    opened.value = opened.value.filter((dialog) => dialog.id !== id);
  };
  return (
    <>
      {opened.value.map(({ id, content }) => (
        <Closer.Provider key={id} value={() => close(id)}>
          {content}
        </Closer.Provider>
      ))}
    </>
  );
}

interface DialogProps {
  title: string;
  size?: 'wide' | 'full';
  /** Buttons beside the title. */
  actions?: ComponentChildren;
  children?: ComponentChildren;
}

/** The browser keeps the focus inside, closes it on Escape, and then gives the focus back. */
export function Dialog({ title, size, actions, children }: DialogProps) {
  const dialog = useRef<HTMLDialogElement>(null);
  const close = useClose();
  const titleId = useId();

  useLayoutEffect(() => {
    const element = dialog.current;
    element?.showModal();
    element?.querySelector<HTMLElement>('.dialog-body :is(input, select, textarea, button):enabled')?.focus();
    return () => element?.close();
  }, []);

  return (
    <dialog ref={dialog} class={`dialog ${size ?? ''}`} aria-labelledby={titleId} onClose={close}>
      <div class="dialog-head">
        <h2 id={titleId}>{title}</h2>
        {actions}
        <IconButton icon={X} label="Close" onClick={close} />
      </div>
      <div class="dialog-body">{children}</div>
    </dialog>
  );
}

/** Closes once `onSubmit` has succeeded. With a sentence in place of fields, it asks for a confirmation. */
export function FormDialog({ title, size, onSubmit, ...form }: Omit<DialogProps, 'actions'> & FormProps) {
  const close = useClose();
  const submit: FormProps['onSubmit'] = async (values) => {
    await onSubmit(values);
    close();
  };
  return (
    <Dialog title={title} size={size}>
      <Form {...form} onSubmit={submit} onCancel={close} />
    </Dialog>
  );
}
