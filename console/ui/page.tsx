import type { ComponentChildren } from 'preact';
import { useEffect } from 'preact/hooks';

interface Headed {
  title: string;
  description?: ComponentChildren;
  /** Buttons beside the title. */
  actions?: ComponentChildren;
  children?: ComponentChildren;
}

interface PageProps extends Headed {
  /** For the browser's tab, where `title` is someone's name or a file's: browsers keep titles in their history. */
  tabTitle?: string;
  /** Above the title, such as a way back. */
  above?: ComponentChildren;
}

export function Page({ title, tabTitle = title, above, description, actions, children }: PageProps) {
  useEffect(() => {
    document.title = `${tabTitle} · CryptGuard`;
  }, [tabTitle]);

  return (
    <div class="page">
      <div class="page-head">
        <div class="page-title">
          {above}
          <h1>{title}</h1>
          {description && <p class="muted">{description}</p>}
        </div>
        {actions && <div class="row">{actions}</div>}
      </div>
      {children}
    </div>
  );
}

export function Card({ title, description, actions, children }: Partial<Headed>) {
  return (
    <section class="card">
      {title && (
        <div class="card-head">
          <div>
            <h2>{title}</h2>
            {description && <p class="muted">{description}</p>}
          </div>
          {actions && <div class="row">{actions}</div>}
        </div>
      )}
      {children}
    </section>
  );
}

/** Names with their values. A value of `undefined`, `null` or `false` leaves its line out. */
export function Facts({ facts }: { facts: Record<string, ComponentChildren> }) {
  const lines = Object.entries(facts).filter(([, value]) => value !== undefined && value !== null && value !== false);
  return (
    <dl class="facts">
      {lines.map(([name, value]) => (
        <div key={name}>
          <dt>{name}</dt>
          <dd>{value}</dd>
        </div>
      ))}
    </dl>
  );
}
