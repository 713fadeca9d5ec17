import type { Command } from 'commander';
import { addAccountCommands } from './account.js';
import { addDocumentCommands } from './documents.js';
import { addDownloadCommand } from './download.js';
import { addUploadCommand } from './upload.js';
import { addUserCommands } from './users.js';

/** These talk to a running vault over HTTP. */
export function addRemoteCommands(program: Command): void {
  addUploadCommand(program);
  addDownloadCommand(program);
  addDocumentCommands(program);
  addAccountCommands(program);
  addUserCommands(program);
}
