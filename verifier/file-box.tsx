import type { ComponentChildren } from 'preact';
import { useId, useState } from 'preact/hooks';
import { printable } from '../src/text/printable.js';

interface Props {
  label: string;
  isOptional?: boolean;
  takesMany?: boolean;
  files: File[];
  onChange(files: File[]): void;
  children: ComponentChildren;
}

/** Takes files that are dropped on it, or picked. */
export function FileBox({ label, isOptional, takesMany, files, onChange, children }: Props) {
  const id = useId();
  const [isOver, setOver] = useState(false);

  function take(given: FileList | null | undefined) {
    const added = [...(given ?? [])];
    if (added.length === 0) return;
    const kept = files.filter(({ name }) => !added.some((file) => file.name === name));
    onChange(takesMany ? [...kept, ...added] : added.slice(0, 1));
  }
  function pick(input: HTMLInputElement) {
    take(input.files);
    // Otherwise picking the same file again would go unnoticed.
    input.value = '';
  }
  function drop({ dataTransfer }: DragEvent) {
    setOver(false);
    take(dataTransfer?.files);
  }

  return (
    <fieldset
      class={`box${isOver ? ' over' : ''}${files.length > 0 ? ' filled' : ''}`}
      aria-labelledby={`${id}-label`}
      onDragOver={() => setOver(true)}
      onDragLeave={() => setOver(false)}
      onDrop={drop}
    >
      <label>
        <span class="title">
          <strong id={`${id}-label`}>{label}</strong>
          {isOptional && <span class="muted"> (optional)</span>}
        </span>
        <span class="choose">Choose or drop</span>
        <span class="muted hint" id={`${id}-hint`}>
          {children}
        </span>
        <input
          type="file"
          multiple={takesMany}
          aria-label={label}
          aria-describedby={`${id}-hint`}
          onChange={({ currentTarget }) => pick(currentTarget)}
        />
      </label>
      {files.map((file) => (
        <p class="file" key={file.name}>
          <bdi>{printable(file.name)}</bdi>
          <button
            type="button"
            aria-label={`Remove ${printable(file.name)}`}
            onClick={() => onChange(files.filter((other) => other !== file))}
          >
            Remove
          </button>
        </p>
      ))}
    </fieldset>
  );
}
