import { Activity, BellRing, Building2, ChartPie, IdCard, Scale, ScrollText, UserRound } from 'lucide-preact';
import type { Route } from '../../state/router.js';
import './admin.css';
import { Departments } from './departments.js';
import { Holds } from './holds/index.js';
import { Alerts } from './log/alerts.js';
import { Log } from './log/index.js';
import { ImportPeople } from './people/import.js';
import { People } from './people/index.js';
import { Person } from './people/person.js';
import { Quotas } from './quotas.js';
import { Roles } from './roles/index.js';
import { Status } from './status/index.js';

const ADMINS = ['users:manage'];
const AUDITORS = ['audit:read'];

const administration = { group: 'Administration' };
const oversight = { group: 'Oversight' };

/** The views for admins and auditors. This file and all that it imports are fetched only for them. */
export const routes: Route[] = [
  { path: '/people', view: People, permissions: ADMINS, nav: { label: 'People', icon: UserRound, ...administration } },
  { path: '/people/import', view: ImportPeople, permissions: ADMINS },
  { path: '/people/:id', view: Person, permissions: ADMINS },
  {
    path: '/departments',
    view: Departments,
    permissions: ADMINS,
    nav: { label: 'Departments', icon: Building2, ...administration },
  },
  { path: '/roles', view: Roles, permissions: ADMINS, nav: { label: 'Roles', icon: IdCard, ...administration } },
  { path: '/quotas', view: Quotas, permissions: ADMINS, nav: { label: 'Quotas', icon: ChartPie, ...administration } },
  {
    path: '/status',
    view: Status,
    permissions: [...AUDITORS, 'keys:manage'],
    nav: { label: 'Status', icon: Activity, ...oversight },
  },
  { path: '/alerts', view: Alerts, permissions: AUDITORS, nav: { label: 'Alerts', icon: BellRing, ...oversight } },
  { path: '/log', view: Log, permissions: AUDITORS, nav: { label: 'Log', icon: ScrollText, ...oversight } },
  {
    path: '/holds',
    view: Holds,
    permissions: [...AUDITORS, 'documents:hold'],
    nav: { label: 'Holds', icon: Scale, ...oversight },
  },
];
