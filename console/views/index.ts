import {
  Clock,
  FileQuestion,
  FolderTree,
  House,
  Inbox,
  Search as SearchIcon,
  Trash2,
  Upload,
  Users,
} from 'lucide-preact';
import type { Route } from '../state/router.js';
import { can } from '../state/session.js';
import { OwnDropLinks } from './files/pages/drop-links.js';
import { AnyFolder, MyFiles } from './files/pages/folder.js';
import { Recent, Shared, Unfiled } from './files/pages/lists.js';
import { Search } from './files/pages/search.js';
import { Send } from './files/pages/send.js';
import { Trash } from './files/pages/trash.js';

const FOR_READERS: Route[] = [
  { path: '/mine', view: MyFiles, permissions: ['documents:upload'], nav: { label: 'My files', icon: House } },
  { path: '/mine/:id', view: AnyFolder },
  { path: '/folders', view: AnyFolder, nav: { label: 'All folders', icon: FolderTree } },
  { path: '/folders/:id', view: AnyFolder },
  { path: '/search', view: Search, nav: { label: 'Search', icon: SearchIcon } },
  { path: '/recent', view: Recent, nav: { label: 'Recent', icon: Clock } },
  { path: '/shared', view: Shared, nav: { label: 'Shared with me', icon: Users } },
  { path: '/unfiled', view: Unfiled, nav: { label: 'Unfiled', icon: FileQuestion } },
  { path: '/drop-links', view: OwnDropLinks, permissions: ['links:create'], nav: { label: 'Drop links', icon: Inbox } },
  { path: '/trash', view: Trash, permissions: ['documents:delete'], nav: { label: 'Trash', icon: Trash2 } },
];

const FOR_GUESTS: Route[] = [
  { path: '/send', view: Send, permissions: ['documents:upload'], nav: { label: 'Send files', icon: Upload } },
];

/** The views of folders and files. */
export function memberRoutes(): Route[] {
  return can('documents:read') ? FOR_READERS : FOR_GUESTS;
}
