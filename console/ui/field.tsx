import type { ComponentChildren, ComponentProps } from 'preact';
import { useId } from 'preact/hooks';

interface Labels {
  label: string;
  hint?: ComponentChildren;
}

type Wiring = { id: string; 'aria-describedby': string | undefined };

function Labelled({ label, hint, control }: Labels & { control(wiring: Wiring): ComponentChildren }) {
  const id = useId();
  return (
    <div class="field">
      <label for={id}>{label}</label>
      {control({ id, 'aria-describedby': hint ? `${id}-hint` : undefined })}
      {hint && (
        <p class="hint" id={`${id}-hint`}>
          {hint}
        </p>
      )}
    </div>
  );
}

export function Field({ label, hint, ...input }: Labels & ComponentProps<'input'>) {
  return (
    <Labelled label={label} hint={hint} control={(wiring) => <input autocomplete="off" {...wiring} {...input} />} />
  );
}

export function SelectField({ label, hint, ...select }: Labels & ComponentProps<'select'>) {
  return <Labelled label={label} hint={hint} control={(wiring) => <select {...wiring} {...select} />} />;
}

export function TextField({ label, hint, ...area }: Labels & ComponentProps<'textarea'>) {
  return <Labelled label={label} hint={hint} control={(wiring) => <textarea rows={4} {...wiring} {...area} />} />;
}

type CheckboxProps = Labels &
  Pick<ComponentProps<'input'>, 'name' | 'value' | 'checked' | 'defaultChecked' | 'disabled' | 'required' | 'onChange'>;

export function Checkbox({ label, hint, ...input }: CheckboxProps) {
  return (
    <label class="checkbox">
      <input type="checkbox" {...input} />
      <span>
        {label}
        {hint && <span class="hint">{hint}</span>}
      </span>
    </label>
  );
}
