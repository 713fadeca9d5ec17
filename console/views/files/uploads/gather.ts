/** A file to upload, or without one a folder to make. `folders` are the names that lead to it. */
export interface Gathered {
  folders: string[];
  file?: File;
  /** Why the browser could not read it. */
  error?: Error;
}

export function fromInput(files: FileList): Gathered[] {
  return [...files].map((file) => ({ file, folders: file.webkitRelativePath.split('/').slice(0, -1) }));
}

/** Call it within the drop's event: afterwards the browser no longer gives the items. */
export async function fromDrop({ items }: DataTransfer): Promise<Gathered[]> {
  const dropped = [...items].map((item) => ({ entry: item.webkitGetAsEntry(), file: item.getAsFile() }));
  const gathered: Gathered[] = [];
  for (const { entry, file } of dropped) {
    if (entry?.isDirectory) for await (const found of walk(entry, [])) gathered.push(found);
    else if (file) gathered.push({ file, folders: [] });
  }
  return gathered;
}

async function* walk(entry: FileSystemEntry, above: string[]): AsyncGenerator<Gathered> {
  const folders = [...above, entry.name];
  try {
    if (entry.isFile) {
      const file = await new Promise<File>((resolve, reject) => (entry as FileSystemFileEntry).file(resolve, reject));
      return yield { file, folders: above };
    }
    const children = await childrenOf(entry as FileSystemDirectoryEntry);
    if (children.length === 0) yield { folders };
    for (const child of children) yield* walk(child, folders);
  } catch (cause) {
    yield { folders, error: new Error('Your browser could not read this.', { cause }) };
  }
}

/** A reader gives about a hundred entries at a time. */
async function childrenOf(directory: FileSystemDirectoryEntry): Promise<FileSystemEntry[]> {
  const reader = directory.createReader();
  const children: FileSystemEntry[] = [];
  for (;;) {
    const batch = await new Promise<FileSystemEntry[]>((resolve, reject) => reader.readEntries(resolve, reject));
    if (batch.length === 0) return children;
    children.push(...batch);
  }
}
