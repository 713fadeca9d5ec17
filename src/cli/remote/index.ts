import type { Command } from 'commander';
import { addAccountCommands } from './account.js';
import { addApiKeyCommands } from './api-keys.js';
import { addCertificateCommand } from './certificates.js';
import { addControlCommands } from './controls.js';
import { addDepartmentCommands } from './departments.js';
import { addDocumentCommands } from './documents.js';
import { addDownloadCommand } from './download.js';
import { addOversightCommands } from './oversight.js';
import { addRoleCommands } from './roles.js';
import { addSessionCommands } from './sessions.js';
import { addTotpCommands } from './totp.js';
import { addDriveCommands } from './tree/drive.js';
import { addDropLinkCommand } from './tree/drop-links.js';
import { addFilingCommand } from './tree/filing.js';
import { addGrantCommands } from './tree/grants.js';
import { addItemCommands } from './tree/items.js';
import { addSearchCommand } from './tree/search.js';
import { addTrashCommands } from './tree/trash.js';
import { addVersionsCommand } from './tree/versions.js';
import { addUploadCommand } from './upload.js';
import { addUserCommands } from './users.js';

/** These talk to a running vault over HTTP. */
export function addRemoteCommands(program: Command): void {
  addUploadCommand(program);
  addDownloadCommand(program);
  addDocumentCommands(program);
  addItemCommands(program);
  addVersionsCommand(program);
  addSearchCommand(program);
  addTrashCommands(program);
  addCertificateCommand(program);
  addGrantCommands(program);
  addFilingCommand(program);
  addDropLinkCommand(program);
  addDriveCommands(program);
  addControlCommands(program);
  addAccountCommands(program);
  addSessionCommands(program);
  addTotpCommands(program);
  addApiKeyCommands(program);
  addUserCommands(program);
  addDepartmentCommands(program);
  addRoleCommands(program);
  addOversightCommands(program);
}
