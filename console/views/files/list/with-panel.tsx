import type { ComponentChildren } from 'preact';
import { panelTarget } from '../addresses.js';
import { Panel } from '../panel/panel.js';

/** A page of files, and beside it the panel that the address asks for. */
export function WithPanel({ children }: { children: ComponentChildren }) {
  const target = panelTarget();
  return (
    <div class={target ? 'with-panel open' : 'with-panel'}>
      {children}
      {target && <Panel key={target.id} target={target} />}
    </div>
  );
}
