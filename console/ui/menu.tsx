import { Ellipsis, type LucideIcon } from 'lucide-preact';
import { useId, useRef, useState } from 'preact/hooks';
import { attempt } from './toast.js';

export interface Choice {
  label: string;
  icon: LucideIcon;
  danger?: boolean;
  run(): Promise<unknown> | unknown;
}

interface MenuProps {
  label: string;
  /** Those that are `false` are left out. */
  choices: (Choice | false)[];
  tabIndex?: number;
}

const GAP = 4;
const CHOICE_HEIGHT = 38;

/** A button that opens a list of actions. The browser closes it on Escape, and on a click elsewhere. */
export function Menu({ label, choices, tabIndex }: MenuProps) {
  const id = useId();
  const button = useRef<HTMLButtonElement>(null);
  const menu = useRef<HTMLDivElement>(null);
  const [isOpen, setOpen] = useState(false);
  const offered = choices.filter((choice) => choice !== false);
  if (offered.length === 0) return null;

  function place() {
    if (!button.current || !menu.current) return;
    const { top, bottom, right } = button.current.getBoundingClientRect();
    const fitsBelow = bottom + (offered.length + 1) * CHOICE_HEIGHT < innerHeight;
    menu.current.style.top = fitsBelow ? `${bottom + GAP}px` : 'auto';
    menu.current.style.bottom = fitsBelow ? 'auto' : `${innerHeight - top + GAP}px`;
    menu.current.style.right = `max(${GAP}px, min(100% - ${right}px, 100% - 14rem))`;
  }

  function moveFocus(event: KeyboardEvent) {
    event.stopPropagation();
    if (event.key === 'Tab') return menu.current?.hidePopover();
    const items = [...(menu.current?.children ?? [])] as HTMLElement[];
    const at = items.indexOf(document.activeElement as HTMLElement);
    const next = { ArrowDown: (at + 1) % items.length, ArrowUp: at - 1, Home: 0, End: -1 }[event.key];
    if (next === undefined) return;
    event.preventDefault();
    items.at(next)?.focus();
  }

  function choose({ run }: Choice) {
    menu.current?.hidePopover();
    attempt(async () => run());
  }

  return (
    <>
      <button
        ref={button}
        type="button"
        class="button quiet icon-only"
        aria-label={label}
        aria-haspopup="menu"
        aria-expanded={isOpen}
        popovertarget={id}
        tabIndex={tabIndex}
      >
        <Ellipsis />
      </button>
      <div
        ref={menu}
        id={id}
        class="menu"
        role="menu"
        popover="auto"
        aria-label={label}
        onBeforeToggle={place}
        onToggle={(event) => setOpen(event.newState === 'open')}
        onKeyDown={moveFocus}
      >
        {offered.map((choice, index) => (
          <button
            key={choice.label}
            type="button"
            role="menuitem"
            class={choice.danger ? 'danger' : undefined}
            autofocus={index === 0}
            onClick={() => choose(choice)}
          >
            <choice.icon />
            {choice.label}
          </button>
        ))}
      </div>
    </>
  );
}
