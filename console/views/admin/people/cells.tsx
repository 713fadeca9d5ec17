import type { User } from '../../../api/index.js';
import { Badge } from '../../../ui/index.js';
import { nameOf } from '../directory.js';

export function PersonLink({ person }: { person: User }) {
  return (
    <>
      <a class="strong" href={`#/people/${person.id}`}>
        <bdi>{nameOf(person)}</bdi>
      </a>
      {person.name && <span class="hint">{person.email}</span>}
    </>
  );
}

export function AccountState({ person }: { person: User }) {
  if (!person.intact) return <Badge tone="danger">Tampered with</Badge>;
  if (person.disabled) return <Badge>Disabled</Badge>;
  return person.mustChangePassword ? (
    <Badge tone="warning">Must choose a password</Badge>
  ) : (
    <Badge tone="good">Active</Badge>
  );
}

export function Names({ of }: { of: { name: string }[] }) {
  if (of.length === 0) return <span class="muted">None</span>;
  return (
    <>
      {of.map(({ name }, n) => (
        <span key={name}>
          {n > 0 && ', '}
          <bdi>{name}</bdi>
        </span>
      ))}
    </>
  );
}

export function signsInWith({ issuer, totpEnabled }: User): string {
  if (issuer) return 'Single sign-on';
  return totpEnabled ? 'Password and second factor' : 'Password';
}

export function BackToPeople() {
  return (
    <a class="hint" href="#/people">
      All people
    </a>
  );
}
