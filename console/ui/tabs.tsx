import type { ComponentChildren } from 'preact';
import { useId } from 'preact/hooks';

interface TabsProps<Name extends string> {
  label: string;
  names: Name[];
  current: Name;
  onChange(name: Name): void;
  /** The current tab's content. */
  children: ComponentChildren;
}

export function Tabs<Name extends string>({ label, names, current, onChange, children }: TabsProps<Name>) {
  const id = useId();
  const at = names.indexOf(current);

  function step(event: KeyboardEvent) {
    const next = { ArrowRight: (at + 1) % names.length, ArrowLeft: at - 1, Home: 0, End: -1 }[event.key];
    if (next === undefined) return;
    event.preventDefault();
    const name = names.at(next) as Name;
    onChange(name);
    document.getElementById(`${id}-${names.indexOf(name)}`)?.focus();
  }

  return (
    <>
      <div class="tabs" role="tablist" aria-label={label} onKeyDown={step}>
        {names.map((name, index) => (
          <button
            key={name}
            id={`${id}-${index}`}
            type="button"
            role="tab"
            aria-selected={name === current}
            tabIndex={name === current ? 0 : -1}
            onClick={() => onChange(name)}
          >
            {name}
          </button>
        ))}
      </div>
      {/* biome-ignore lint/a11y/noNoninteractiveTabindex: Tab must reach a panel that holds only text. */}
      <div class="tab-panel" role="tabpanel" aria-labelledby={`${id}-${at}`} tabIndex={0}>
        {children}
      </div>
    </>
  );
}
