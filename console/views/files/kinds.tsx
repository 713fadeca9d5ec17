import {
  File,
  FileArchive,
  FileCode,
  FileImage,
  FileMusic,
  FilePlay,
  FileSpreadsheet,
  FileText,
  Folder,
  type LucideIcon,
} from 'lucide-preact';
import type { Entry } from './entry.js';

export type Viewer = 'pdf' | 'image' | 'audio' | 'video' | 'text';

interface Kind {
  name: string;
  icon: LucideIcon;
  colour?: 'red' | 'green' | 'blue' | 'amber';
  viewer?: Viewer;
  types?: RegExp;
  /** For a file that came without a type. */
  endings: RegExp;
}

const KINDS: Kind[] = [
  { name: 'PDF', icon: FileText, colour: 'red', viewer: 'pdf', types: /^application\/pdf$/, endings: /^pdf$/ },
  {
    name: 'Image',
    icon: FileImage,
    colour: 'amber',
    viewer: 'image',
    types: /^image\//,
    endings: /^(png|jpe?g|gif|webp|avif|bmp)$/,
  },
  { name: 'Audio', icon: FileMusic, viewer: 'audio', types: /^audio\//, endings: /^(mp3|m4a|wav|ogg|opus|flac)$/ },
  { name: 'Video', icon: FilePlay, viewer: 'video', types: /^video\//, endings: /^(mp4|m4v|mov|webm)$/ },
  { name: 'Table', icon: FileSpreadsheet, colour: 'green', viewer: 'text', types: /^text\/csv$/, endings: /^[ct]sv$/ },
  {
    name: 'Source text',
    icon: FileCode,
    viewer: 'text',
    types: /^text\/html$|[/+](json|xml)$/,
    endings: /^(html?|xml|svg|jsonl?|ya?ml)$/,
  },
  { name: 'Text', icon: FileText, viewer: 'text', types: /^text\//, endings: /^(txt|md|log|eml)$/ },
  { name: 'Document', icon: FileText, colour: 'blue', endings: /^(docx?|odt|rtf|pages)$/ },
  { name: 'Spreadsheet', icon: FileSpreadsheet, colour: 'green', endings: /^(xlsx?|ods|numbers)$/ },
  { name: 'Presentation', icon: FilePlay, colour: 'amber', endings: /^(pptx?|odp)$/ },
  { name: 'Archive', icon: FileArchive, endings: /^(zip|7z|rar|tar|t?gz)$/ },
];

export function kindOf({ kind, name, contentType = '' }: Entry): Omit<Kind, 'endings'> {
  if (kind === 'folder') return { name: 'Folder', icon: Folder };
  const ending = /\.(\w+)$/.exec(name)?.[1]?.toLowerCase() ?? '';
  const byType = KINDS.find(({ types }) => types?.test(contentType.toLowerCase()));
  return byType ?? KINDS.find(({ endings }) => endings.test(ending)) ?? { name: 'File', icon: File };
}

export function EntryIcon({ entry }: { entry: Entry }) {
  const { icon: Icon, colour = '' } = kindOf(entry);
  return <Icon class={`entry-icon ${entry.kind === 'folder' ? 'folder' : colour}`} />;
}
