import { all, api, type Department, type Role, type Usage, type User } from '../../api/index.js';

/** Everything about accounts. The vault lists them by id, so the console reads them all to sort and to search. */
export interface Directory {
  people: User[];
  roles: Role[];
  departments: Department[];
  usage: Map<string, Usage>;
}

export async function loadDirectory(): Promise<Directory> {
  const [people, roles, departments, usage] = await Promise.all([
    all(api.users()),
    all(api.roles()),
    all(api.departments()),
    all(api.usage()),
  ]);
  return {
    people: people.sort((a, b) => nameOf(a).localeCompare(nameOf(b))),
    roles: roles.sort((a, b) => a.name.localeCompare(b.name)),
    departments: departments.sort((a, b) => a.name.localeCompare(b.name)),
    usage: new Map(usage.map((use) => [use.id, use])),
  };
}

export function nameOf({ id, name, email }: Pick<Usage, 'id' | 'name' | 'email'>): string {
  return name ?? email ?? id;
}

export function roleOf({ roles }: Directory, person: User): Role | undefined {
  return roles.find(({ name }) => name === person.role);
}

/** Null for no limit. */
export function quotaOf(directory: Directory, person: User): number | null {
  return person.quotaBytes ?? roleOf(directory, person)?.quotaBytes ?? null;
}

export function usedBy({ usage }: Directory, { id }: User): number {
  return usage.get(id)?.usedBytes ?? 0;
}

export function isIn({ departments }: User, departmentId: string): boolean {
  return departments.some(({ id }) => id === departmentId);
}
